"""The default method, which chooses the cheapest way to a proof.

It keeps to boxes while they are about as cheap as the other ways. Otherwise it uses `spotcheck`
where a fit holds, and `bernstein` where none does.
"""

from .._core.records.answer import Answer
from .._core.records.domain import Domain
from .._core.records.ledger import Ledger
from .._core.records.request import Steps
from .spotcheck import spotcheck


def auto(ledger: Ledger, domain: Domain) -> Steps[Answer]:
    """End with a proof, and with a certain one where that takes at most twice the values."""
    return spotcheck(ledger, domain, only_if_costly=True)
