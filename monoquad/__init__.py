"""Integrate and approximate monotone functions, with an error that is proved.

If f is monotone between its turning points, then a result is within its error, or it warns, or it
raises. With ``method="chebyshev"``, and in `dblquad`, `tplquad` and `quad_vec`, the error is only
estimated.
"""

from ._api.approximation import Approximation, approximate
from ._api.covering_number import covering_number
from ._api.crossing import Crossing, crossing
from ._api.cumulative import Cumulative, cumulative
from ._api.dblquad import dblquad, tplquad
from ._api.expect import expect
from ._api.from_samples import from_samples
from ._api.integrate import integrate
from ._api.integrator import Integrator
from ._api.inverse import Inverse, inverse_cumulative
from ._api.nquad import nquad
from ._api.quad import quad
from ._api.quad_many import quad_many
from ._api.quad_vec import quad_vec
from ._api.results import Results
from ._audit.blocks import audit, replace_scipy
from ._audit.report import AuditReport, Finding
from ._core.messages.errors import IntegrandError, NotMonotoneError
from ._core.records import Measure, Result, Status
from ._core.stored.migration import register_old_names as _register_old_names
from .study import Study, compare

__version__ = "0.1.0"

__all__ = [
    "Approximation",
    "AuditReport",
    "Crossing",
    "Cumulative",
    "Finding",
    "IntegrandError",
    "Integrator",
    "Inverse",
    "Measure",
    "NotMonotoneError",
    "Result",
    "Results",
    "Status",
    "Study",
    "__version__",
    "approximate",
    "audit",
    "compare",
    "covering_number",
    "crossing",
    "cumulative",
    "dblquad",
    "expect",
    "from_samples",
    "integrate",
    "inverse_cumulative",
    "nquad",
    "quad",
    "quad_many",
    "quad_vec",
    "replace_scipy",
    "tplquad",
]

# Pickles and tracebacks name the public place, so that private modules are free to move.
for _name in __all__:
    if isinstance(_class := globals()[_name], type):
        _class.__module__ = __name__
_register_old_names()
