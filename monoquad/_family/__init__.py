"""Many integrals at once, at the speed of arrays.

A run of `quad` costs about a millisecond, whatever f costs, because it looks at each panel in
Python. Here the panels of some hundreds of integrals lie side by side in arrays, and a round of
work on all of them is one call of f. Each integral is a *member* of the family.

This fit settles only what is plainly ordinary. It gives up on any other member, which its caller
then hands to `quad`. So the hard cases keep their one mechanism.
"""

from .bracketing import brackets
from .columns import joined, order_of, picked
from .family import Ask, Family, Values
from .fit import Fitted, Ranges, fit_family
from .places import Places
from .splitting import has_room

__all__ = [
    "Ask",
    "Family",
    "Fitted",
    "Places",
    "Ranges",
    "Values",
    "brackets",
    "fit_family",
    "has_room",
    "joined",
    "order_of",
    "picked",
]
