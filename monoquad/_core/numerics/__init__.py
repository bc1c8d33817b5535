"""Arithmetic on doubles and arrays, which knows nothing of integrals."""
