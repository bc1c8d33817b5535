"""
GreedyBox beside the trapezoid rule
===================================

Figure 3 of the paper: twelve boxes each, on a function that is steep at 0 and jumps at 2/3.
GreedyBox spends its evaluations on those two places.

For GreedyBox the paper prints an L1 error of 0.005, where we measure 0.00626. For twelve equal
boxes we agree with its 0.015.
"""

import matplotlib.pyplot as plt
import numpy as np
from specimens import lp_distance, root_then_line

import monoquad

grid = np.linspace(0, 1, 13)
fits = {
    "GreedyBox": monoquad.approximate(root_then_line, 0, 1, eps=0, max_nfev=13),
    "Equal boxes": monoquad.from_samples(grid, root_then_line(grid)),
}

x = np.linspace(0, 1, 2001)
fig, axes = plt.subplots(1, 2, figsize=(8, 3.8), sharey=True, layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    error = lp_distance(root_then_line, fit.points, fit.values, jumps=[2 / 3], nodes=400)
    print(f"{name:12} L1 error {error:.5f}, certificate {fit.certificate:.5f}")
    fit.plot(ax)
    ax.plot(x, root_then_line(x), "k", linewidth=0.8, label="f")
    ax.set_title(f"{name}: L1 error {error:.5f}")
    ax.label_outer()
axes[0].legend()
plt.show()
