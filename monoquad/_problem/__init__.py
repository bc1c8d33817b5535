"""The problem that a method works on: f, its pieces and its open ends."""
