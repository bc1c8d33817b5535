"""Seeded calls with known integrals, to show what a change makes worse."""
