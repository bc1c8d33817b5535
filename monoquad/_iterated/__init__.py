"""Integrals of several variables with an estimated error, for any f and any limits.

The integral is iterated. Each variable is a *level*, and the integral over that variable alone, at
fixed values of the outer ones, is a *line*. All the lines that one round of the next level asks for
are fitted as one family, and their errors are the noise in that level's values.
"""
