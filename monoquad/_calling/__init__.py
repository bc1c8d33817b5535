"""Calling f: the trial of arrays, its values, and workers."""
