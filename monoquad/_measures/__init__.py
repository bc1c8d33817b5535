"""Distributions, samples and users' own measures, each turned into a BaseMeasure."""
