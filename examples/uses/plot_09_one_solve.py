"""
Many integrals from one solve
=============================

Random forces shake the first of twelve masses in a chain of springs. The variance of each mass's
motion is the integral of its power spectrum over all frequencies. One linear solve gives the
response of every mass at a frequency, so `quad_vec` gets twelve integrals for the solves of one.

The spectra have a sharp resonance for each mode of the chain. The same variances solve a Lyapunov
equation, to check against.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg

import monoquad

count, damping = 12, 0.02
identity, force = np.eye(count), np.eye(count)[0]
stiffness = 2 * identity - np.eye(count, k=1) - np.eye(count, k=-1)


def spectra(omega):
    response = np.linalg.solve(stiffness + (1j * damping * omega - omega**2) * identity, force)
    return np.abs(response) ** 2 / np.pi


variances, error, info = monoquad.quad_vec(spectra, 0, np.inf, full_output=True)

motion = np.block([[0 * identity, identity], [-stiffness, -damping * identity]])
shaking = np.diag(np.append(0 * force, force))
exact = np.diag(linalg.solve_continuous_lyapunov(motion, -shaking))[:count]
print(f"{info.neval} solves gave the variances {variances.round(3)}")
print(f"estimated error {error:.1e}, true error {np.linalg.norm(variances - exact):.1e}")

grid = np.linspace(0, 2.2, 1500)
fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.semilogy(grid, np.array([spectra(omega) for omega in grid])[:, [0, 5, 11]], linewidth=0.8)
edges = info.intervals[info.intervals[:, 0] < grid[-1], 0]
ax.plot(edges, np.full(edges.size, 2e-4), "k|")
ax.set(xlabel="frequency", ylabel="power", ylim=(1e-4, None))
ax.legend(["first mass", "sixth", "last", "ends of the intervals"], ncols=4, loc="upper right")
plt.show()
