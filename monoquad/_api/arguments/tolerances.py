"""Reading the two tolerances, under any of their names."""

from typing import Any, NamedTuple

from ..._core.numerics.floats import EPS
from ..._core.records.problem import Goal
from .scalars import at_least, real

ABSOLUTE_NAMES = ("atol", "eps", "epsabs")
RELATIVE_NAMES = ("rtol", "epsrel")


class Default(float):
    """A default in a signature. It prints as its number, but shows that nothing was passed."""


# SciPy's default for both of the tolerances of its quad.
SCIPY_TOLERANCE = Default(1.49e-8)


class Tolerances(NamedTuple):
    """The two tolerances, and the name under which each was passed: None if it was not."""

    eps: float
    rtol: float
    eps_name: str | None = None
    rtol_name: str | None = None

    @property
    def passed(self) -> bool:
        return bool(self.eps_name or self.rtol_name)

    @property
    def goal(self) -> Goal:
        """With a relative tolerance alone, the default eps must not cost a small f its digits."""
        return Goal(keep_digits=self.rtol > 0 and not self.eps_name)


def pop_tolerances(options: Any, **named: Any) -> Tolerances:
    """Return a call's tolerances, and remove them from the dict of its `options`.

    `named` holds the two that the function's own signature names, each of which is a `Default`
    unless it was passed: ``pop_tolerances(options, epsabs=epsabs, epsrel=epsrel)``.
    """
    eps, eps_name = _pop_one(options, named, ABSOLUTE_NAMES)
    rtol, rtol_name = _pop_one(options, named, RELATIVE_NAMES)
    return Tolerances(eps, rtol, eps_name, rtol_name)


def pop_quad_tolerances(options: Any, epsabs: Any, epsrel: Any) -> Tolerances:
    """Do as `pop_tolerances`, and refuse what SciPy's quad refuses."""
    read = pop_tolerances(options, epsabs=epsabs, epsrel=epsrel)
    if not read.eps and read.rtol < 50 * EPS:
        raise ValueError(
            f"If {read.eps_name!r}<=0, {read.rtol_name!r} must be at least 50 times the machine "
            "epsilon. Raise one of them. For a fixed budget in one variable, use "
            "integrate(f, a, b, atol=0, max_nfev=n)."
        )
    return read


def pop_integrate_tolerances(options: Any, **named: Any) -> tuple[float, float, Goal]:
    """Return eps, rtol and the goal of `integrate`, whose default eps suits only integrals near 1.

    So with no tolerance, the same number is also a relative one to fall back on.
    """
    read = pop_tolerances(options, **named)
    if not read.passed:
        return read.eps, read.eps, Goal(rtol_share=0.0)
    return read.eps, read.rtol, read.goal


def _pop_one(
    options: dict[str, Any], named: dict[str, Any], names: tuple[str, ...]
) -> tuple[float, str | None]:
    """Return the tolerance that has these names, or 0 if there is none, and the name used."""
    default, passed = 0.0, []
    for name in names:
        if name in options:
            passed.append((name, options.pop(name)))
        elif type(named.get(name)) is Default:
            default = float(named[name])
        elif name in named:
            passed.append((name, named[name]))
    if not passed:
        return default, None
    name, value = passed[0]
    if len(passed) > 1:
        raise TypeError(f"{name}= and {passed[1][0]}= name the same tolerance. Pass only one.")
    if name in ("epsabs", "epsrel"):  # SciPy takes a negative one for zero
        return max(real(value, name), 0.0), name
    return at_least(value, f"The tolerance {name}", 0, finite=name == "rtol"), name
