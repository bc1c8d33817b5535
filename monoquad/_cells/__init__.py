"""The proved integral of several variables, for an f that is monotone in each.

A *cell* is a product of closed intervals, and a *corner* is one of its vertices. f is least at one
corner and greatest at the opposite one, which brackets its integral over the cell. To *split* a
cell is to halve one of its intervals. A *cut* is the place where the cells end on the way to an
open end, such as the tail of a distribution, and a *slab* is the cell that is added when a cut
moves out. The *hull* is the one product that all the cells fill.

`stages` steers a run, and `mesh` holds its cells. `directions` finds which way f goes in each
variable. `outside` judges what lies beyond the cuts. `search` looks for values that are out of
order, at the points that `scatter` chooses. The bounds themselves are in `_proof/cells.py`.
"""
