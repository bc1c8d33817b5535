"""The private names that old pickles hold.

Version 1 also names Tails, Atoms, SummedLattice and Custom, and the first pickles of `AuditReport`
name `_audit.stand_in._Tally`. Those only have to stay in their modules.
"""

import sys
from types import ModuleType

# The classes of version 1 that have moved or are gone. `migration` reads only their attributes.
_OLD_CLASSES = {
    "monoquad._core.cover": ["Cover"],
    "monoquad._core.measure": ["Lebesgue"],
    "monoquad._core.monotone": ["Noise", "Wobble"],
    "monoquad._core.table": ["Table"],
    "monoquad._problem.decay": ["Beyond"],
}


class _Record:
    """Takes the attributes of an instance of an old class."""


def register_old_names() -> None:
    """Let pickle find every class that version 1 names."""
    for name, classes in _OLD_CLASSES.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(dict.fromkeys(classes, _Record))
