"""
Error and certificate against count
===================================

Figures 4, 5 and 6 of the paper, which illustrate its Theorem 5.

Solid lines are true errors, and dashed lines are the certificates that bound them. Each legend
gives the slope of the true error. On a smooth function that error falls far faster than any
certificate can, since a monotone function might hide a step in every box.

The fourth function, :math:`g^t`, is rebuilt for each count :math:`t` so as to mislead GreedyBox.
"""

import matplotlib.pyplot as plt
import numpy as np
from specimens import lp_distance, square, steep, step, worst_with_jump

import monoquad

# Two methods often coincide, so each has its own mark.
MARKERS = {"greedybox": "o", "trapezoid": "s", "greedywidthbox": "x"}


def draw(ax, trials, method, p):
    """Plot one method over trials, each a function and a number of boxes."""
    fits = [monoquad.approximate(f, 0, 1, 0, method, p=p, max_nfev=t + 1) for f, t in trials]
    counts = [fit.nfev for fit in fits]
    errors = [
        lp_distance(f, fit.points, fit.values, p, jumps=[0.3, 0.5])
        for (f, _), fit in zip(trials, fits, strict=True)
    ]
    slope = np.polyfit(np.log(counts), np.log(errors), 1)[0]
    exponential = trials[0][0] is step and method != "trapezoid"
    label = f"{method} ({'exponential' if exponential else f'{slope:.2f}'})"
    (line,) = ax.loglog(counts, errors, marker=MARKERS[method], fillstyle="none", label=label)
    ax.loglog(counts, [fit.certificate for fit in fits], "--", color=line.get_color(), linewidth=1)


def figure(p):
    panels = {
        "$x^2$": [(square, 2**k) for k in range(5, 13)],
        "$x^{0.1}$": [(steep, 2**k) for k in range(5, 13)],
        "a step at 0.3": [(step, t) for t in (2, 4, 8, 16, 32)],
        "$g^t$": [worst_with_jump(k, p) for k in range(3, 6)],
    }
    fig, axes = plt.subplots(2, 2, figsize=(8.5, 7), layout="constrained")
    for ax, (title, trials) in zip(axes.flat, panels.items(), strict=True):
        for method in MARKERS:
            draw(ax, trials, method, p)
        ax.set_title(title)
        ax.legend(fontsize="small", loc="lower left")
        ax.grid(alpha=0.3)
        ax.tick_params(which="minor", labelbottom=False)
    fig.supxlabel("evaluations")
    fig.supylabel(f"$L^{p}$ error")
    plt.show()


# %%
# In L1: Figures 4 and 5
# ----------------------
figure(p=1)

# %%
# In L2: Figure 6
# ---------------
# The trapezoid rule beats GreedyBox on x², and falls far behind on the other three.
# GreedyWidthBox alternates between the two, and takes up to twice the count of the better one.
figure(p=2)
