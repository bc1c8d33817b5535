"""Finding where a monotone mean crosses a level, when only random outcomes can be seen.

`run` repeats three steps. `steering` chooses points and bets, with the help of a `model` of the
mean; `drawing` gets the outcomes; and `history` takes them in. The interval rests on
`_proof/crossing.py` alone, and `independence` watches over the assumption that it makes of f.
"""
