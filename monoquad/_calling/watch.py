"""What a run learns about f while f is being called, and how a run inside f finds the outer one.

A run needs to know whether NumPy overflowed inside f. So it gives NumPy a `Watch` as the handler
for floating-point errors, for as long as it calls f.

An integral inside f needs to reach that same object: it passes its own overflows on, and it must
not warn about a point that the outer run chose only out of caution. It asks NumPy for the current
handler. A variable of our own would have to copy what `numpy.errstate` does already, at a cost in
every run: the handler belongs to one thread, the innermost run's wins, each worker sets its own,
and it is put back for the user's callback, in which an integral is not nested. If f installs a
handler of its own, an integral inside it behaves as one at the top level.
"""

from collections.abc import Callable
from typing import Any

import numpy as np


class Watch:
    """The state that a run shares with NumPy, and with any integral inside its f.

    `overflowed` says that the present call of f has overflowed, and `caution` that its points are
    asked only out of caution. `nested` says that f has been seen to run an integral of its own.
    """

    overflowed = False
    caution = False
    nested = False

    def __call__(self, *_: object) -> None:
        """Note an overflow. NumPy calls this."""
        self.overflowed = True

    def watching(self) -> np.errstate:
        """Return a context in which NumPy reports overflows to this watch, and warns of nothing.

        Its warnings would be about far points that we chose. A spoiled value is still refused.
        """
        return np.errstate(all="ignore", over="call", call=self)


def in_present_state(callback: Callable[..., object]) -> Callable[..., object]:
    """Return a callback that runs with NumPy's present settings, and not under a later watch."""
    settings: dict[str, Any] = {**np.geterr(), "call": np.geterrcall()}
    return np.errstate(**settings)(callback)


def outer_watch() -> Watch | None:
    """Return the watch of the run whose f is being called in this thread, if there is one."""
    handler = np.geterrcall()
    return handler if isinstance(handler, Watch) else None
