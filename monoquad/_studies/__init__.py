"""The estimators and statistics of `compare`."""
