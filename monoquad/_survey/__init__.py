"""The first boxes: the limits, the open ends and the turning points."""
