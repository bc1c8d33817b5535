"""The weights of SciPy's quad that take several runs: each is a sum of terms."""
