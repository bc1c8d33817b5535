"""`audit` and `replace_scipy`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._api.arguments.scalars import at_least, whole
from .._api.arguments.tolerances import SCIPY_TOLERANCE, pop_quad_tolerances
from .._api.quad import quad
from .calls import Budget
from .report import AuditReport
from .stand_in import PATCH, Auditing, Replacing

# By default, this many calls at each site are checked before the checks thin out. A few are needed,
# since a program's first call is often an easy one.
CHECKS = 5
# The default for the evaluations in one proof. A smooth f needs about 50,000 at SciPy's tolerance.
MAX_NFEV = 1_000_000
# The default for the time of one proof. A busy site gets a few dozen, and so takes about a minute.
SECONDS = 2.0


@contextmanager
def audit(
    *, checks: int = CHECKS, max_nfev: int = MAX_NFEV, seconds: float = SECONDS
) -> Iterator[AuditReport]:
    """Check a sample of the calls of `scipy.integrate.quad` within a block, against a proof.

    The program gets SciPy's own values, warnings and exceptions. A check calls f more often and at
    other points than SciPy does, which matters if f has side effects. The block covers every
    thread, and no child process. A call of ``dblquad``, ``tplquad`` or ``nquad`` is checked level
    by level, and also as a whole: by a proof if its limits are constant and finite and f is
    monotone, and otherwise by an estimate, which can only make it undecided.

    Parameters
    ----------
    checks : int, optional
        At each call site, so many of the first calls are checked, and as many at which SciPy
        warned. After those, the gaps between checks nearly double each time.
    max_nfev : int, optional
        The evaluations of f that one proof may take.
    seconds : float, optional
        About how long one proof may take. A slow f is checked to a looser tolerance.

    Yields
    ------
    AuditReport
        It fills as the block runs.

    See Also
    --------
    replace_scipy : Use our values in place of SciPy's.

    Examples
    --------
    >>> import math
    >>> import scipy.integrate
    >>> import monoquad
    >>> with monoquad.audit() as report:
    ...     value, error = scipy.integrate.quad(lambda t: math.exp(-t), 0, 1e6)
    >>> value, round(report.wrong[0].result.integral, 7)
    (0.0, 1.0)
    """
    budget = Budget(whole(max_nfev, "max_nfev", 2), at_least(seconds, "seconds", 0, finite=False))
    block = Auditing(whole(checks, "checks", 1), budget)
    with PATCH.applied(block):
        yield block.report


@contextmanager
def replace_scipy(**options: Any) -> Iterator[None]:
    """Make `scipy.integrate.quad` ours within a block, to try a package on it.

    That reaches the modules which have imported it by name, and SciPy's own calls of it. The block
    covers every thread.

    Parameters
    ----------
    **options
        Keywords for each call of `quad`, unless the call gives them itself. For other people's
        code, start with ``turns="auto", method="chebyshev"``.

    Yields
    ------
    None

    See Also
    --------
    audit : Keep SciPy's values, and check them.

    Examples
    --------
    >>> import math
    >>> import scipy.integrate
    >>> import monoquad
    >>> with monoquad.replace_scipy(turns="auto", method="chebyshev"):
    ...     print(round(scipy.integrate.quad(lambda t: math.exp(-t), 0, 1e6)[0], 7))
    1.0
    """
    quad(abs, 0, 0, **options)  # a bad option is refused here, and not deep inside a package
    # The tolerances are kept under SciPy's names, so that those of a call take their place.
    epsabs, epsrel, *_ = pop_quad_tolerances(options, SCIPY_TOLERANCE, SCIPY_TOLERANCE)
    options.update(epsabs=epsabs, epsrel=epsrel)
    with PATCH.applied(Replacing(options)):
        yield
