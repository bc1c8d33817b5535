"""The public functions, and the loop that feeds values of f to a method."""
