"""The boxes that the known values make on a domain."""

from .._core.numerics.floats import Floats, all_finite
from .._core.records import ContradictionError, Cover, Domain, Ledger, Table


def cover_of(ledger: Ledger, domain: Domain, table: Table | None = None) -> Cover:
    """Return the cover from a table, by default of every known value. Its order is checked."""
    problem = ledger.problem
    if not domain.pieces:
        return Cover(measure=problem.measure)
    x, y = domain.within(table or ledger.store.table())
    check_finite(ledger, domain, x, y)
    noise = ledger.noise(domain.scale, domain.wobble)
    return Cover(x, y, problem.measure, noise, domain.knots, domain.gaps, None, problem.excusable)


def check_finite(ledger: Ledger, domain: Domain, x: Floats, y: Floats) -> None:
    """Raise ContradictionError if f has no value at a point. With `turns`, that may be a pole."""
    if not all_finite(y):
        raise ContradictionError(x, y.copy(), ledger.noise(domain.scale, domain.wobble))
