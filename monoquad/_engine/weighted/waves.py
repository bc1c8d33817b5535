"""The weights cos(omega x) and sin(omega x).

A run's error holds against any weight within [-1, 1], so its model is integrated against the wave.
"""

import math
from dataclasses import replace

from ..._core.beyond import Beyond
from ..._core.bracket import enclose
from ..._core.estimate import Estimate
from ..._core.model import Model
from ..._core.oscillation import Wave
from ..._core.run import Run, Steps
from ..._measures import sine_arch
from ..modelling import best_model
from ..verdict import estimate
from .terms import Sweep, to_tolerance
from .wave_tail import walk_tail


def wave_weighted(run: Run, omega: float, sine: bool) -> Steps[None]:
    """Integrate against a wave whose frequency is not zero. One limit may be infinite."""
    weight = Wave(abs(omega), -1j * math.copysign(1.0, omega) if sine else 1.0)
    lo, hi, arches = run.settings.lo, run.settings.hi, []
    if sine and 0.0 in (lo, hi) and not math.isfinite((yield from run.look_at(0.0))):
        # The sine tames a singularity that f alone may not survive, as in sin(x) / x.
        end = math.copysign(min(hi - lo, 1 / weight.omega), lo + hi)
        measure, sign = sine_arch(weight.omega, end), math.copysign(1.0, omega * end)
        arches.append((min(end, 0.0), max(end, 0.0), measure, sign))
        lo, hi = (end, hi) if end > 0 else (lo, end)
    tail = (yield from walk_tail(run, weight, lo, hi)) if math.isinf(hi - lo) else None
    if tail and tail.failure:
        run.beyond, run.terms = tail.failure, [Estimate(lo, hi)]
        return

    def terms(sweep: Sweep) -> Steps[list[Estimate]]:
        count, start, stop, walks = len(arches) + 1, lo, hi, {}
        if tail:
            cut, far = yield from tail.beyond_a_cut(sweep)
            run.beyond += Beyond(uncertified=far.uncertified, end=tail.end)
            start, stop = (lo, cut) if tail.toward > 0 else (cut, hi)
            walks = {cut: (tail.x.item(0), tail.end)}
            if sweep.tolerance is not None:
                room = max(sweep.tolerance - far.error, far.error / 16)
                sweep = replace(sweep, tolerance=room)
        near = yield from sweep.under(arches, count)
        if start < stop:
            part = yield from sweep.part(
                start, stop, count - 1, count, walks=walks, any_weight=True
            )
            near.append(_term(part, weight))
        if not tail:
            return near
        # The size must not depend on where the cut is.
        size = min(max(sum(term.magnitude for term in near), tail.magnitude), 4 * tail.magnitude)
        return [*(replace(term, magnitude=0.0) for term in near), replace(far, magnitude=size)]

    yield from to_tolerance(run, terms)


def _term(part: Run, weight: Wave) -> Estimate:
    """Integrate a finished part's model against the wave."""
    plain, best = estimate(part), best_model(part)
    if not part.surveyed:
        return plain
    value, rounding = weight.against(best.model)
    middle, radius, uncertified = value, best.certificate + rounding, best.uncertified
    if best.guarantee != "deterministic":
        middle, slack = weight.against(Model(part.cover))
        radius = enclose(part.cover).certificate + slack
    in_boxes = value
    for last, beyond in part.remainders.items():
        assert beyond.end is not None
        turn = min(weight.omega * abs(last - beyond.end), 2.0)
        value += beyond.estimate * weight.at(beyond.end)
        uncertified += beyond.uncertified + turn * abs(beyond.estimate)
        radius += max(abs(beyond.lower), abs(beyond.upper))
    if part.beyond.divergent:  # the model's own integral may have overflowed
        value = part.beyond.estimate * weight.at(part.beyond.end or 0.0)
    bracket = Estimate.rounded(plain.lo, plain.hi, middle, radius)
    return replace(
        bracket,
        integral=value,
        certificate=best.certificate + rounding,
        guarantee=best.guarantee,
        slack=plain.slack + rounding,
        uncertified=uncertified,
        in_boxes=in_boxes,
        magnitude=plain.magnitude,
    )
