"""The proved integral of several variables."""
