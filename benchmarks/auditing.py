"""What an audit adds to a program's time."""

import math
from functools import partial

from scipy import integrate, stats

import monoquad

from .measuring import duration, print_table, timed


def _busy_program(count):
    for call in range(count):
        integrate.quad(math.exp, 0, 1 + call / count)
    integrate.quad(lambda t: math.exp(-integrate.quad(lambda s: 0.01 + 0.002 * s, 0, t)[0]), 0, 20)


def _audited(call):
    with monoquad.audit():
        return call()


def _rows(count, patience):
    for name, f in (("x²", lambda x: x * x), ("`norm.sf`", stats.norm.sf)):
        # The best of many calls is one that was not checked.
        best = partial(timed, lambda f=f: integrate.quad(f, 0, 1), patience)
        yield f"an unchecked call on {name}", best()[1], _audited(best)[1]
    program = partial(_busy_program, count)
    times = timed(program, patience)[1], timed(partial(_audited, program), patience)[1]
    yield f"{count:,} cheap calls and a nested integral", *times


def report(tiny):
    print("\n## Auditing")
    rows = [
        (name, duration(plain), duration(audited), f"{audited / plain:.3g}")
        for name, plain, audited in _rows(*((5, 0) if tiny else (2000, 1.0)))
    ]
    print_table("The cost of an audit", ["program", "alone", "audited", "ratio"], rows)
