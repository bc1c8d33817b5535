"""Putting a stand-in for SciPy's quad into every module that holds it, and taking it out again."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Function: TypeAlias = Callable[..., Any]


@dataclass
class Patch:
    """One stand-in serves all the open `blocks`, in every thread. The innermost is the last."""

    make_stand_in: Callable[[Function], Function]
    blocks: tuple[Any, ...] = ()
    _pair: tuple[Function, Function] | None = None
    _namespaces: list[dict[str, Any]] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def applied(self, block: Any, own_globals: dict[str, Any]) -> Iterator[None]:
        """Open a block. The globals of the code that opens it may be those of no module."""
        import scipy.integrate

        try:
            with self._lock:
                if not self._pair:
                    self._pair = scipy.integrate.quad, self.make_stand_in(scipy.integrate.quad)
                self.blocks += (block,)
                self._namespaces.append(own_globals)
                self._swap(*self._pair)
            yield
        finally:
            with self._lock:
                self.blocks = tuple(other for other in self.blocks if other is not block)
                if self._pair and not self.blocks:
                    self._swap(*self._pair[::-1])
                    self._pair, self._namespaces = None, []

    def _swap(self, old: Function, new: Function) -> None:
        namespaces = self._namespaces.copy()
        for module in sys.modules.copy().values():
            with suppress(AttributeError):  # plain access would load a lazy module
                namespaces.append(object.__getattribute__(module, "__dict__"))
        for namespace in namespaces:
            for name, value in list(namespace.items()):
                if value is old:
                    namespace[name] = new
