"""The types that stages pass on, and boxes, results, messages and stored formats."""
