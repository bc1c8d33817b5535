"""Turning whatever f returns into doubles."""

import math
import numbers
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.messages.errors import IntegrandError, Point, not_one_number, point_at
from .._core.numerics.floats import EPS, Floats, Numbers, packed
from .._core.records.store import FEW

# The types that need no check of their shape, unit or precision.
_PLAIN = frozenset([float, int, bool, np.float64, np.int64, np.bool_])
_BOOLEAN = frozenset([bool, np.bool_])


def _are_plain(raw: list[Any]) -> bool:
    """Say whether all of f's answers are doubles or integers."""
    try:
        # For a long list, the quickest test is to add it up. The sum is a Python float only if
        # every entry is one of Python's own real numbers.
        if len(raw) > FEW and type(raw[-1]) is float and type(sum(raw)) is float:
            return True
    except Exception:  # `Reader.number` will raise a clearer error for the entry at fault
        pass
    return _PLAIN.issuperset(map(type, raw))


def ulp_of(dtype: np.dtype[Any]) -> float:
    """Return the relative rounding that values of this type carry once they are doubles."""
    return float(np.finfo(dtype).eps) if dtype.kind == "f" and dtype.itemsize < 8 else EPS


@dataclass(slots=True)
class Reader:
    """Reads answers of f, and notes what they share.

    `ulp` is their coarsest relative rounding. `unit` is "" for plain numbers, and None until a
    value has shown it: zero is the same in every unit. `booleans` holds until f returns a finite
    value other than True or False.
    """

    ulp: float = EPS
    unit: str | None = None
    booleans: bool = True

    def note_unit(self, unit: str | None, x: Point) -> None:
        """Refuse a unit that differs from the earlier ones."""
        if self.unit is None:
            self.unit = unit
        elif unit is not None and unit != self.unit:
            raise IntegrandError(
                f"The unit of f changes from {self.unit or 'none'} to {unit or 'none'}, at or near "
                f"x = {x!r}. Convert every value to one unit.",
                x,
            )

    def plain_numbers(self, raw: list[Any]) -> Numbers | None:
        """Return f's answers at several points if all are doubles or integers, and else None."""
        if not _are_plain(raw):
            return None
        try:
            y = list(map(float, raw)) if len(raw) <= FEW else packed(raw, len(raw))
        except (OverflowError, struct.error):  # an integer beyond the doubles
            return None
        for value in raw:
            if value and -math.inf < value < math.inf:
                self.unit = ""
                break
        for value in raw if self.booleans else ():
            if type(value) not in _BOOLEAN and -math.inf < value < math.inf:
                self.booleans = False
                break
        return y

    def number(self, raw: Any, x: Point) -> float:
        """Return f's answer at one point."""
        item = raw
        if isinstance(raw, float):
            value, unit = float(raw), ""
        elif isinstance(raw, numbers.Real):
            value, unit = self._plain(raw, raw, x), ""
        else:
            array = as_array(raw, x)
            if array.size != 1:
                raise not_one_number(x, array.shape)
            item = array.ravel()[0]
            if item is not raw and array.dtype == object and is_quantity(item):
                return self.number(item, x)
            value, unit = self._plain(item, raw, x), ""
            if item is not raw and is_quantity(raw):
                value, unit = _own_float(raw, 0, value)
        if unit != self.unit and value and math.isfinite(value):
            self.note_unit(unit, x)
        if type(item) not in _BOOLEAN and math.isfinite(value):
            self.booleans = False
        return value

    def numbers(self, raw: Any, x: Floats) -> Floats:
        """Return f's answer at an array of points."""
        first = point_at(x, 0)
        if isinstance(raw, list | tuple) and len(raw) == len(x) and is_quantity(raw[-1]):
            return np.array(list(map(self.number, raw, x.tolist())))
        plain = type(raw) is np.ndarray
        array = raw if plain else as_array(raw, first)
        if len(x) == 1 == array.size and not (plain and array.ndim == 1):
            return np.array([self.number(raw, first)])
        if array.shape != x.shape[:1]:
            got = "None" if raw is None else f"shape {array.shape}"
            raise IntegrandError(
                f"f returned {got} for {len(x)} points, starting at x = {first!r}. It must "
                "return a value for each; if it takes only scalars, pass vectorized=False.",
                first,
            )
        if array.dtype.kind not in "biuf":
            return np.array(list(map(self.number, array, x.tolist())))
        self.booleans &= array.dtype.kind == "b"
        values: Floats = array
        if array.dtype != float:
            values, self.ulp = array.astype(float), max(self.ulp, ulp_of(array.dtype))
        unit = ""
        if not plain and is_quantity(raw):
            values, unit = _own_floats(raw, values)
        if unit != self.unit and (unit or _any_but_zero(values)):
            self.note_unit(unit, first)
        return values

    def _plain(self, number: Any, raw: Any, x: Point) -> float:
        if isinstance(number, np.generic):
            self.ulp = max(self.ulp, ulp_of(number.dtype))
        if isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real):
            whole = "" if isinstance(x, tuple) else ", or use quad(..., complex_func=True)"
            raise IntegrandError(
                f"f returned the complex value {number} at x = {x!r}. Integrate its real and "
                f"imaginary parts apart{whole}.",
                x,
            )
        try:
            if isinstance(number, str | bytes | np.datetime64 | np.timedelta64):
                raise TypeError
            return float(number)
        except OverflowError:
            return math.inf if number > 0 else -math.inf
        except (TypeError, ValueError):
            raise IntegrandError(
                f"f returned {raw!r} at x = {x!r}. It must return a real number.", x
            ) from None


def _any_but_zero(values: Floats) -> bool:
    """Say whether any value is finite and not zero. The first usually is."""
    return 0 < abs(values.item(0)) < math.inf or bool(np.isfinite(values[values != 0]).any())


def is_quantity(raw: Any) -> bool:
    """Say whether this may be a quantity, whose float() differs from its magnitude."""
    if isinstance(raw, np.ndarray):
        overridden = type(raw).__float__ is not np.ndarray.__float__
        return overridden and not isinstance(raw, np.ma.MaskedArray)
    return hasattr(raw, "magnitude") and hasattr(raw, "units")


def magnitude(value: Any) -> Any:
    """Return what NumPy can convert with no warning. Pint warns if NumPy strips its unit."""
    return getattr(value, "magnitude", value) if is_quantity(value) else value


def _own_float(raw: Any, row: int, size: float) -> tuple[float, str]:
    """Return an entry's own float(); or, if its unit has a dimension, its magnitude and unit."""
    entry = raw.reshape(-1)[row : row + 1].reshape(()) if getattr(raw, "ndim", 0) else raw
    try:
        return float(entry), ""
    except TypeError:
        return size, str(raw.unit if hasattr(raw, "unit") else getattr(raw, "units", ""))


def _own_floats(raw: Any, magnitudes: Floats) -> tuple[Floats, str]:
    """Apply float() to every entry. That is slow, so one factor serves if a few entries agree."""
    rows = np.flatnonzero(np.isfinite(magnitudes) & (magnitudes != 0))
    if rows.size:
        ends = rows.take([int(np.abs(magnitudes[rows]).argmax()), rows.size // 2, -1, 0])
        own = [_own_float(raw, row, magnitudes[row]) for row in ends]
        scaled: Floats = magnitudes * (own[0][0] / magnitudes[ends[0]])
        proportional = np.allclose(scaled[ends], [v for v, _ in own], rtol=4 * EPS, atol=1e-300)
        if proportional and np.ptp(magnitudes[ends]):
            return scaled, own[0][1]
    own = [_own_float(raw, row, size) for row, size in enumerate(magnitudes)]
    return np.array([value for value, _ in own]), own[0][1]


def as_array(raw: Any, x: Point) -> np.ndarray:
    """Return an answer of f as an array, without any unit, and with NaN where it is masked."""
    if np.ma.is_masked(raw):
        return np.ma.filled(np.ma.asarray(raw, dtype=float), np.nan)
    try:
        return np.asarray(magnitude(raw))
    except ValueError:
        raise IntegrandError(
            f"f returned a ragged sequence at x = {x!r}, not a number.", x
        ) from None
