"""Storing a measure in the pickle of an Approximation.

A sample or a summed pmf is stored as plain arrays. A distribution has to be pickled itself, which
may fail or give back another distribution. It is then marked as lost, and the rest is still stored.
"""

import pickle
from contextlib import suppress

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.measure import BaseMeasure
from .._core.stored.migration import State
from .adapt import as_measure
from .discrete import Atoms, SummedLattice
from .tabulated import Tabulator

# The pickle protocols to try, in order. The usual one calls __new__ with no arguments, which turns
# any of SciPy's Normal objects into the standard normal. Protocol 1 does not call it.
_PROTOCOLS = (4, 1)


def measure_state(measure: BaseMeasure | None, x: Floats, tabulate: Tabulator) -> State:
    """Return a measure's state. A distribution is kept only if its copy agrees with it at x."""
    state = measure.state() if measure else {"kind": "lost"}
    if measure is None or state["kind"] != "distribution":
        return state
    lo, hi = x[:-1][:: x.size // 64 + 1], x[1:][:: x.size // 64 + 1]
    for protocol in _PROTOCOLS:
        with suppress(Exception), np.errstate(all="ignore"):  # pickle raises many kinds
            stored = {**state, "source": pickle.dumps(state["source"], protocol)}
            copy = restored_measure(stored, tabulate)
            if copy and np.array_equal(copy.mass(lo, hi), measure.mass(lo, hi)):
                return stored
    return {"kind": "lost"}


def restored_measure(state: State, tabulate: Tabulator) -> BaseMeasure | None:
    """Invert `measure_state`. Return None for a distribution that could not be kept."""
    fields = dict(state)
    kind = fields.pop("kind")
    if kind == "atoms":
        return Atoms(**fields)
    if kind == "sums":
        return SummedLattice(**fields)
    if kind == "distribution":
        measure = as_measure(pickle.loads(fields.pop("source")), tabulate)
        measure.restore(fields)
        return measure
    return None if kind == "lost" else as_measure(fields.get("source"), tabulate)
