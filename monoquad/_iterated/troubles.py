"""Why a line could not be settled, in words that name its place."""

from typing import NamedTuple

from .._core.records.result import Status

_ROUGH = (
    "f is too rough or noisy there. Loosen the tolerance. If f only has many steps or waves, pass "
    'opts={"limit": 10_000}, or list the steps in opts as "points".'
)
_REASONS = {
    Status.DIVERGENT: (
        "It appears to diverge{}, where f is too singular or dies away too slowly. Check f and its "
        "ranges."
    ),
    Status.TAIL: (
        "Too much of it may lie where f cannot be computed{}. It converges slowly there, or not at "
        "all. Move a singularity to 0, or remove it by a substitution."
    ),
}


class Trouble(NamedTuple):
    """A line of the variable `number`, at the `outer` values, that missed its aim.

    `end` is the open end that is to blame, if one is known. If f or a limit had no value, `refusal`
    is the error to raise, unless the line turns out not to matter.
    """

    number: int
    outer: tuple[float, ...]
    status: Status
    end: float | None = None
    refusal: Exception | None = None

    def describe(self, names: list[str]) -> str:
        """Return the message, with the variables' names in f's order."""
        name, named = names[self.number], zip(names[self.number + 1 :], self.outer, strict=True)
        place = ", ".join(f"{other} = {value:.6g}" for other, value in named)
        end = "" if self.end is None else f", near {name} = {self.end:.6g}"
        reason = _REASONS[self.status].format(end) if self.status in _REASONS else _ROUGH
        return f"The integral over {name}{place and ' at '}{place} could not be settled. {reason}"


class UnsettledError(Exception):
    """So many lines have failed that the whole integral cannot be had."""

    def __init__(self, trouble: Trouble) -> None:
        self.trouble = trouble
