"""Working inside other people's code: checking their calls of SciPy's quad, or taking them over."""
