"""A run from start to verdict: its plan, and the exchange of points for values."""
