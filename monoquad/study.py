"""Variance studies. Both names are also in the package itself."""

from ._api.compare import compare
from ._api.study import Study

__all__ = ["Study", "compare"]
