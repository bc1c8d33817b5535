"""Finding the points at which f turns, so that it is monotone between them.

`extrema` finds peaks and valleys among the known values. Each has a bracket: three points, of which
the middle one is highest or lowest. To climb it is to narrow that bracket with new values. `search`
decides how far to climb, `turning` compares the outcome with the points that the user gave, and
`wobble` excuses turns that are too small to matter.
"""
