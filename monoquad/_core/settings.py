"""A validated statement of the problem."""

from dataclasses import dataclass

from .measure import BaseMeasure
from .norms import Norm
from .table import Table


@dataclass(frozen=True)
class Settings:
    """What to integrate over, how well, and at what cost."""

    lo: float
    hi: float
    reversed: bool
    breaks: tuple[float, ...]
    measure: BaseMeasure
    method: str
    norm: Norm
    eps: float
    rtol: float
    keep_digits: bool
    risk: float
    max_nfev: int
    noise: float
    probes: int
    initial: Table
    initial_ulp: float
    keep_points: bool

    @property
    def fixed_budget(self) -> bool:
        return self.eps == 0 and self.rtol == 0

    def target(self, integral: float) -> float:
        """Return the largest error that counts as a success."""
        return max(self.eps, self.rtol * abs(integral))

    def aim(self, integral: float, magnitude: float) -> float:
        """Return the error to work towards: less than the target, if small values keep digits."""
        eps = self.eps * min(1.0, magnitude) if self.keep_digits else self.eps
        return max(eps, self.rtol * abs(integral))
