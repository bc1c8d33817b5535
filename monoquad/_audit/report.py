"""`AuditReport` and `Finding`."""

import math
import os
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .._core.records.result import Result

Verdict: TypeAlias = Literal["confirmed", "wrong", "undecided"]

VERDICTS: tuple[Verdict, ...] = ("confirmed", "wrong", "undecided")
# The width to which the report's paragraphs are wrapped, to fit a terminal or a log.
_WIDTH = 72
# The number of wrong calls that are described for each site. Further ones mostly share their cause.
_SHOWN = 3
_NO_CALL = (
    "No call of scipy.integrate.quad was seen, so nothing was checked. Calls in child processes "
    "are not seen, except in the workers of python -m monoquad audit -m pytest."
)
_UNHEARD = (
    "{} of pytest's workers ended without a report, as after a crash or Ctrl-C. Their calls are "
    "missing here. Run the tests again to have them checked."
)
_SAMPLED = (
    "The calls were sampled: a verdict says nothing of the calls at its site that were not "
    'checked. "To within" is our largest error in a confirmed call, as a share of '
    "max(1, |integral|)."
)
_REMEDY = (
    'Call monoquad.quad(..., turns="auto") here. Or keep SciPy, tell it where f changes by points= '
    "or by closer limits, and audit again."
)
_NESTED_REMEDY = (
    "Call monoquad.nquad(f, ranges) here, with the ranges in the order of f's arguments: the "
    "innermost first. Or keep SciPy, give it closer limits, and audit again."
)


@dataclass(frozen=True)
class Finding:
    """The verdict on one call of SciPy's quad.

    Attributes
    ----------
    site : str
        "file:line" of the first caller outside SciPy.
    verdict : {"confirmed", "wrong", "undecided"}
        A call is wrong if its value differs from ours by more than our error, plus the larger of
        SciPy's error and the tolerance that was asked.
    limits : tuple
        a and b.
    scipy : tuple of float
        SciPy's value, and the error that it claimed.
    warned : bool
        Whether SciPy warned, or with ``full_output`` returned a message.
    result : Result or None
        Our result, without its points. It is None if the check raised.
    reason : str
        Why the call is undecided; otherwise empty.
    part : {"", "real", "imaginary"}
        With ``complex_func``, the part that was integrated.
    inner_limits : tuple
        If a call of ``dblquad``, ``tplquad`` or ``nquad`` was checked as a whole, the limits within
        the outermost ones, from the outside in; otherwise empty.

    Examples
    --------
    >>> import scipy.integrate
    >>> import monoquad
    >>> with monoquad.audit() as report:
    ...     _ = scipy.integrate.quad(lambda t: t <= 0, -1, 10_000)
    >>> finding = report.wrong[0]
    >>> finding.scipy, round(finding.result.integral, 6)
    ((0.0, 0.0), 1.0)
    """

    site: str
    verdict: Verdict
    limits: tuple[Any, Any]
    scipy: tuple[float, float]
    warned: bool
    result: Result | None
    reason: str
    part: str = ""
    inner_limits: tuple[tuple[Any, Any], ...] = ()


class AuditReport:
    """What an `audit` has found so far. It prints as a table by call site.

    Attributes
    ----------
    wrong, undecided, confirmed : list of Finding
        The calls that were checked, by their verdict.
    calls : dict
        The number of calls at each site, whether or not they were checked.

    Examples
    --------
    >>> import math
    >>> import scipy.integrate
    >>> import monoquad
    >>> with monoquad.audit() as report:
    ...     for b in range(1, 101):
    ...         _ = scipy.integrate.quad(math.sqrt, 0, b)
    >>> sum(report.calls.values()), len(report.confirmed), len(report.wrong)
    (100, 9, 0)
    """

    # The number of pytest's workers whose reports have not come in. It has a default on the class,
    # since old pickles lack it.
    _unheard = 0

    def __init__(self) -> None:
        self.wrong: list[Finding] = []
        self.undecided: list[Finding] = []
        self.confirmed: list[Finding] = []
        # The sampler's record for each file, line and depth within SciPy. Only its `calls` is read.
        self._tallies: dict[tuple[str, int, int], Any] = {}

    @property
    def calls(self) -> dict[str, int]:
        """The number of calls at each site."""
        calls: Counter[str] = Counter()
        for (file, line, _), tally in sorted(self._tallies.copy().items()):
            calls[f"{file}:{line}"] += tally.calls
        return dict(calls)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain data, which is valid JSON.

        Returns
        -------
        dict
            It has ``calls``, ``wrong``, ``undecided`` and ``confirmed``. Each finding is a dict of
            its attributes, whose ``result`` has the ``integral``, ``error``, ``guarantee`` and
            ``nfev``. JSON has only finite numbers, so the others are "inf", "-inf" and "nan", which
            `float` reads. ``complete`` is false if a worker of pytest ended without its report.

        Examples
        --------
        >>> import scipy.integrate
        >>> import monoquad
        >>> with monoquad.audit() as report:
        ...     _ = scipy.integrate.quad(lambda t: t <= 0, -1, 10_000)
        >>> finding = report.to_dict()["wrong"][0]
        >>> finding["limits"], finding["scipy"], round(finding["result"]["integral"], 6)
        ([-1.0, 10000.0], [0.0, 0.0], 1.0)
        """
        findings: dict[str, Any] = {
            verdict: list(map(_plain, getattr(self, verdict))) for verdict in VERDICTS
        }
        return {"calls": self.calls, **findings, "complete": not self._unheard}

    def __repr__(self) -> str:
        unheard = [textwrap.fill(_UNHEARD.format(self._unheard), _WIDTH)] if self._unheard else []
        if not (calls := self.calls):
            return "\n\n".join(["monoquad audit", textwrap.fill(_NO_CALL, _WIDTH), *unheard])
        rows = [["site", "calls", "checked", *VERDICTS, "to within"]]
        details = []
        for site, count in calls.items():
            confirmed, wrong, undecided = found = [
                [finding for finding in getattr(self, verdict) if finding.site == site]
                for verdict in VERDICTS
            ]
            counts = [count, sum(map(len, found)), *map(len, found)]
            within = f"{max(map(_relative_error, confirmed)):.0e}" if confirmed else "-"
            rows.append([_short(site), *(f"{number:,}" for number in counts), within])
            details += _of_wrong(wrong) + _of_undecided(undecided)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join([site.ljust(widths[0]), *map(str.rjust, entries, widths[1:])])
            for site, *entries in rows
        ]
        note = textwrap.fill(_SAMPLED, _WIDTH)
        return "\n\n".join(["monoquad audit", "\n".join(table), *details, note, *unheard])


def _numbers(values: Iterable[Any]) -> list[float | str]:
    return [value if math.isfinite(value) else str(value) for value in map(float, values)]


def _plain(finding: Finding) -> dict[str, Any]:
    ours = None
    if (result := finding.result) is not None:
        integral, error = _numbers(result)
        ours = {"integral": integral, "error": error}
        ours |= {"guarantee": result.guarantee, "nfev": int(result.nfev)}
    return {
        "site": finding.site,
        "verdict": finding.verdict,
        "limits": _numbers(finding.limits),
        "inner_limits": list(map(_numbers, finding.inner_limits)),
        "part": finding.part,
        "scipy": _numbers(finding.scipy),
        "warned": finding.warned,
        "result": ours,
        "reason": finding.reason,
    }


def _relative_error(finding: Finding) -> float:
    assert finding.result is not None
    return finding.result.error / max(abs(finding.result.integral), 1.0)


def _short(site: str) -> str:
    try:
        return site.removeprefix(os.getcwd() + os.sep)
    except OSError:  # the program has removed its own folder
        return site


def _heading(finding: Finding) -> str:
    ranges = " and ".join(f"from {a} to {b}" for a, b in (finding.limits, *finding.inner_limits))
    part = f", in the {finding.part} part" if finding.part else ""
    return f"{finding.verdict.upper()} at {_short(finding.site)}, {ranges}{part}"


def _paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="  ")


def _of_wrong(findings: list[Finding]) -> list[str]:
    lines, remedies = [], []
    findings = sorted(findings, key=lambda finding: not finding.inner_limits)
    for finding in findings[:_SHOWN]:
        assert finding.result is not None
        (value, error), (ours, our_error) = finding.scipy, finding.result
        warning = "with a warning" if finding.warned else "with no warning"
        lines += [
            _heading(finding),
            f"  SciPy:    {value:.12g} +- {error:.1e}, {warning}",
            f"  monoquad: {ours:.12g} +- {our_error:.1e}",
        ]
        remedies.append(_paragraph(_NESTED_REMEDY if finding.inner_limits else _REMEDY))
    if len(findings) > _SHOWN:
        lines.append(f"  The site has {len(findings) - _SHOWN} more such calls, in report.wrong.")
    return ["\n".join([*lines, *dict.fromkeys(remedies)])] if findings else []


def _of_undecided(findings: list[Finding]) -> list[str]:
    """Describe the first call for each kind of reason. Reasons of a kind share two first words."""
    kinds = {(finding.part, *finding.reason.split()[:2]): finding for finding in findings[::-1]}
    return [f"{_heading(finding)}\n{_paragraph(finding.reason)}" for finding in kinds.values()]
