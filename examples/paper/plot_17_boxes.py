"""
The boxes on x²
===============

Figure 1 of the paper. Two values of a monotone function trap its graph in a box. GreedyBox
(Algorithm 1) halves the largest box, again and again. The integral is then known to within half of
the shaded area.
"""

import matplotlib.pyplot as plt
from specimens import square

import monoquad

fig, axes = plt.subplots(2, 2, figsize=(7.5, 6), sharex=True, sharey=True, layout="constrained")
for ax, boxes in zip(axes.flat, [1, 3, 6, 20], strict=True):
    # With eps=0 the run spends exactly its budget.
    result = monoquad.integrate(square, 0, 1, eps=0, max_nfev=boxes + 1)
    result.plot(ax)
    ax.set_title(f"{result.nfev} evaluations: {result.integral:.3f} ± {result.error:.3f}")
    ax.label_outer()
plt.show()
