"""Several variables: the direction of each, and the ends that are open."""
