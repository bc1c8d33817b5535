"""Finding the ranges on which a method may work, and checking afterwards what it passed over.

A method needs ranges on which f is monotone and has a value at both ends. A user's range may be
infinite, or hold a singularity or a turning point. `survey` makes a `Domain` of it, with the help
of `ends` and `turns`. Once the method is done, `flats`, `limits` and `cores` look where it had no
reason to.
"""
