"""What `log=True` asks of the other arguments of `quad` and `quad_many`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arguments.tolerances import Tolerances

# The keywords that do not go with logarithms, and what to do instead.
_REFUSED = {
    "weight": "Add the logarithm of the weight to f, or else integrate exp(f) without log=True",
    "complex_func": "A logarithm must be real. Integrate exp(f) without log=True",
    "measure": "Add the distribution's logpdf to f, and integrate over its support. For a discrete "
    "one, use scipy.special.logsumexp on f plus its logpmf",
    "noise": "Loosen rtol to well above the noise in the logarithm",
    "initial": "Leave it out, or integrate exp(f) without log=True",
    "callback": "To watch the run, pass progress=True",
}


def refuse_beside_log(tolerances: Tolerances, a: Any, b: Any, options: Mapping[str, Any]) -> None:
    """Raise ValueError for whatever has no meaning on the log scale."""
    if tolerances.eps_name and tolerances.eps:
        raise ValueError(
            f"With log=True only the relative tolerance applies, not {tolerances.eps_name}=. Pass "
            "rtol=, which then bounds the error of the logarithm."
        )
    if not tolerances.rtol:
        raise ValueError(
            f"With log=True, {tolerances.rtol_name}= must be above 0. It bounds the error of the "
            "logarithm, and is not itself a logarithm, as it is in SciPy's tanhsinh."
        )
    for name, remedy in _REFUSED.items():
        if (given := options.get(name)) is not None and not (np.isscalar(given) and not given):
            raise ValueError(f"{name}= does not go with log=True. {remedy}.")
    if np.any(np.greater(a, b)):
        raise ValueError(
            "With log=True, a must not be above b, since a negative integral has no logarithm. "
            "Swap the limits."
        )
