"""The weights cos(omega x) and sin(omega x).

The product of f and a wave is not monotone, so f is run by itself. That run bounds the integral of
abs(f - model), which also bounds the error against any weight within [-1, 1]. The model is then
integrated against the wave exactly, so the cost does not grow with the frequency.
"""

import math
from dataclasses import replace

from ..._core.records import Answer, Beyond, End, Steps, summed
from ..._measures.weights import sine_arch
from ..._proof.waves import Wave, against_a_wave
from ..parts import Parts
from .terms import Sweep, to_tolerance
from .wave_tail import walk_tail


def wave_weighted(parts: Parts, omega: float, sine: bool) -> Steps[Answer]:
    """Integrate against a wave whose frequency is not zero. One limit may be infinite."""
    weight = Wave(abs(omega), -1j * math.copysign(1.0, omega) if sine else 1.0)
    lo, hi, arches = parts.problem.lo, parts.problem.hi, []
    if sine and 0.0 in (lo, hi) and not math.isfinite((yield from parts.ledger.look(0.0))):
        # f alone may have no integral at 0, although f times the sine has one. So over the first
        # radian the sine is taken as a measure.
        end = math.copysign(min(hi - lo, 1 / weight.omega), lo + hi)
        measure, sign = sine_arch(weight.omega, end), math.copysign(1.0, omega * end)
        arches.append((min(end, 0.0), max(end, 0.0), measure, sign))
        lo, hi = (end, hi) if end > 0 else (lo, end)
    tail = (yield from walk_tail(parts, weight, lo, hi)) if math.isinf(hi - lo) else None
    if isinstance(tail, Answer):  # f does not fall to 0, or the budget did not show it
        return summed([tail])

    def terms(sweep: Sweep) -> Steps[list[Answer]]:
        count, start, stop = len(arches) + 1, lo, hi
        leads_to: tuple[End, ...] = ()
        if tail:
            border, far = yield from tail.split(sweep)
            start, stop = (lo, border) if tail.toward > 0 else (border, hi)
            leads_to = (End(tail.end, tail.x.item(0), border),)
            if sweep.tolerance is not None:
                room = max(sweep.tolerance - far.error, far.error / 16)
                sweep = replace(sweep, tolerance=room)
        near = yield from sweep.under(arches, count)
        if start < stop:
            share = sweep.part(count - 1, count)
            share = share._replace(goal=share.goal._replace(any_weight=True))
            part = yield from parts.run(share, start, stop, leads_to=leads_to)
            near.append(against_a_wave(part, weight))
        if not tail:
            return near
        # The integral of abs(f) helps to set the tolerance, and may grow without bound as the
        # border moves out. Keep it near the walk's figure, so that every sweep has about the same.
        size = min(max(sum(term.magnitude for term in near), tail.magnitude), 4 * tail.magnitude)
        beyond = Beyond(uncertified=far.errors.uncertified, end=tail.end)
        return [
            *(term._replace(magnitude=0.0) for term in near),
            far._replace(magnitude=size, beyond=beyond),
        ]

    return (yield from to_tolerance(parts, terms))
