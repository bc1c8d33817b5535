"""Open ends: the walk to each, and what lies beyond its last point."""
