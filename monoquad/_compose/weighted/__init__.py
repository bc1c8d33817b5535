"""The weights of SciPy's quad that take several runs: each is a sum of terms."""

from .cauchy import principal_value
from .logarithms import log_weighted
from .waves import wave_weighted

__all__ = ["log_weighted", "principal_value", "wave_weighted"]
