"""The versions of stored state, and the way from each old one to the present.

Version 1 has no number: it is an object's own ``__dict__``, private classes included.
Version 2 is a dict of numbers, strings and arrays, under plain names. A Study may lack the fields
of its uncertainty, and then fills them with NaN itself. A Crossing may lack its count of lost
outcomes, and then has none.
"""

import sys
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

State: TypeAlias = dict[str, Any]

VERSION = 2
# The classes of version 1 that have moved or are gone. Only their attributes are read.
_OLD_CLASSES = {
    "monoquad._core.cover": ["Cover"],
    "monoquad._core.measure": ["Lebesgue"],
    "monoquad._core.monotone": ["Noise", "Wobble"],
    "monoquad._core.table": ["Table"],
    "monoquad._problem.decay": ["Beyond"],
}


def versioned(**state: Any) -> State:
    """Return the state to store."""
    return {"version": VERSION, **state}


def upgraded(kind: str, state: State) -> State:
    """Return the stored state of a Result, an Approximation or a Study, as it would be today."""
    state = dict(state)
    version = state.pop("version", 1)
    if version > VERSION:
        raise ValueError(
            f"This {kind} was stored in format {version}, and this monoquad reads formats up to "
            f"{VERSION}. Upgrade monoquad to open it."
        )
    if version == 1 and kind == "Result":
        state.update(ulp=state.pop("_ulp"), turns=np.empty(0))  # it did not record them
    if version == 1 and kind == "Approximation":
        state = _approximation_from_1(state)
    return state


def _approximation_from_1(old: State) -> State:
    cover, beyond = vars(old["_cover"]), vars(old["_beyond"])
    noise = vars(cover["noise"])
    return {
        "points": cover["x"],
        "values": cover["y"],
        "knots": cover["knots"],
        "gaps": cover["gaps"],
        "widths": cover.get("widths"),
        "atoms": cover.get("atoms"),
        "measure": _measure_from_1(cover["measure"]),
        "noise": {name: noise[name] for name in ("stated", "ulp", "scale")},
        "setback": dict(vars(cover["wobble"])),
        "beyond": (beyond["lower"], beyond["upper"]) if beyond["end"] is not None else None,
        "success": old["result"].success,
        "limits": old["_limits"],
        "slack": old["_slack"],
        "doubt": 0.0,  # it stands in for a lost measure, and version 1 has none
        **{name: old[name] for name in ("certificate", "uncertified", "p", "result")},
    }


def _measure_from_1(measure: object) -> State:
    """No other measure could be pickled."""
    kind, old = type(measure).__name__, vars(measure)

    def fields(*names: str) -> State:
        return {name: old[f"_{name}"] for name in names}

    if kind == "Atoms":
        return {"kind": "atoms", **fields("points", "below", "above", "accuracy", "floor")}
    if kind == "SummedLattice":
        sums = fields("first", "below", "above", "exponent", "defect", "shift")
        return {"kind": "sums", "last": vars(old["_tails"])["stop"], **sums}
    if kind == "Custom":
        return {"kind": "own", "source": old["_measure"]}
    return {"kind": "length"}


class _Record:
    """Takes the attributes of an instance of an old class."""


def register_old_names() -> None:
    """Let pickle find every class that version 1 names.

    It also names Tails, Atoms, SummedLattice and Custom, and the first pickles of `AuditReport`
    name `_audit.stand_in._Tally`. Those only have to stay in their modules.
    """
    for name, classes in _OLD_CLASSES.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(dict.fromkeys(classes, _Record))
