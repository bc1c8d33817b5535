"""The state of a run, boxes, brackets and results: the mathematics, with no f to call."""
