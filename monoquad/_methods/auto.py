"""Boxes while they are about as cheap; else `spotcheck` where the fit holds; else `bernstein`."""

from .._core.run import Run, Steps
from .spotcheck import spotcheck


def auto(run: Run) -> Steps[None]:
    """End with a proof, and with a certain one where that takes at most twice the values."""
    return spotcheck(run, only_if_costly=True)
