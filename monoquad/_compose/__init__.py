"""Integrals made of others: many limits, weights, complex parts and fitted densities."""
