"""A plot of the evaluations against the tolerance, for every method and SciPy's two rules."""

import warnings
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from .measuring import Counted
from .peers import ANY_RANGE, PROBLEMS, ours

_METHODS = [
    *("trapezoid", "greedywidthbox", "greedybox", "multisplit", "stochastic"),
    *("bernstein", "spotcheck", "auto", "chebyshev"),
]
_RULES = {method: partial(ours, method, budget=10**7) for method in _METHODS}
_RULES |= {name: ANY_RANGE[name] for name in ("scipy quad", "scipy tanhsinh")}
# Several curves coincide, so each has its own mark.
_MARKERS = "sDo+^v1xo*p"


def _counts(rule, problem, tolerances):
    """Yield the count at each tolerance, until the rule gives up."""
    for eps in tolerances:
        counted = Counted(problem.f)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rule(counted, problem.a, problem.b, eps)
        if caught:
            return
        yield counted.points


def draw(path, tiny):
    tolerances = 10.0 ** -np.arange(2, 4 if tiny else 13)
    figure = Figure(figsize=(9, 7), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True, sharey=True)
    for ax, problem in zip(axes.flat, PROBLEMS, strict=False):
        for (name, rule), marker in zip(_RULES.items(), _MARKERS, strict=True):
            counts = list(_counts(rule, problem, tolerances))
            style = {"marker": marker, "fillstyle": "none", "linewidth": 1}
            if name.startswith("scipy"):
                style |= {"color": "k", "linestyle": ":"}
            ax.loglog(tolerances[: len(counts)], counts, label=name, **style)
        ax.set(title=problem.title, xlabel="absolute tolerance", ylabel="evaluations")
        ax.grid(alpha=0.3)
        ax.label_outer()
    axes[0, 0].invert_xaxis()
    figure.legend(handles=axes[0, 0].lines, loc="outside lower center", ncols=6)
    figure.savefig(path, dpi=100, metadata={"Software": None})
