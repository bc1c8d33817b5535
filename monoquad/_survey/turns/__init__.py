"""Turning points: where a table of values turns, and how closely that must be known."""
