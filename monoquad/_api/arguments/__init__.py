"""The one place where arguments are checked, and their types."""
