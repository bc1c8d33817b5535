"""Boxes while they are about as cheap; else `spotcheck` where the fit holds; else `bernstein`."""

from .._core.records.answer import Answer
from .._core.records.domain import Domain
from .._core.records.ledger import Ledger
from .._core.records.request import Steps
from .spotcheck import spotcheck


def auto(ledger: Ledger, domain: Domain) -> Steps[Answer]:
    """End with a proof, and with a certain one where that takes at most twice the values."""
    return spotcheck(ledger, domain, only_if_costly=True)
