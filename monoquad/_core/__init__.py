"""Boxes, certificates and results: the mathematics, with no function to call."""
