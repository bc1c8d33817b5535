"""
The worst case for GreedyBox
============================

Proposition 7 and Figure 2 of the paper.

The left half of :math:`f^t` is a train of small waves, and the right half is a straight line.
After :math:`t` boxes, GreedyBox has put one box on each half-wave and all the rest on the line,
where the interpolant was exact already. Its L1 error is then :math:`1 / (12 \\cdot 16^k)` for
:math:`t = (8^k + 4^k) / 2`, which falls only as :math:`t^{-4/3}`.
"""

import matplotlib.pyplot as plt
import numpy as np
from specimens import lp_distance, worst_case, worst_count

import monoquad

x = np.linspace(0, 1, 1001)
fig, axes = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
for ax, k in zip(axes, [1, 2], strict=True):
    f = worst_case(k)
    monoquad.approximate(f, 0, 1, eps=0, max_nfev=worst_count(k) + 1).plot(ax)
    ax.plot(x, f(x), "k", linewidth=0.8, label="f")
    ax.set_title(f"t = {worst_count(k)}")
axes[1].set(xlim=(0, 0.56), ylim=(0, 0.08), title="t = 40, the left part")
axes[0].legend()
plt.show()

# %%
# GreedyWidthBox spends half of its points on the widest boxes, and so is not misled for long.
print("boxes  1/(12·16^k)   greedybox  greedywidthbox")
for k in range(1, 6):
    f, t = worst_case(k), worst_count(k)
    fits = [
        monoquad.approximate(f, 0, 1, 0, method, max_nfev=t + 1)
        for method in ("greedybox", "greedywidthbox")
    ]
    greedy, alternating = (lp_distance(f, fit.points, fit.values) for fit in fits)
    print(f"{t:5} {1 / (12 * 16**k):12.4e} {greedy:11.4e} {alternating:15.4e}")
