"""
The Fourier transform of a decay
================================

A spectrum is the integral of a decay against a wave. The product oscillates for ever, but only the
decay need be monotone: its fit is integrated against the wave exactly. So the error is proved, and
the cost does not grow with the frequency.

The stretched exponential :math:`e^{-\\sqrt t}` describes relaxation in glasses. Its cosine
transform has a closed form in Fresnel integrals, to check against.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import monoquad


def decay(t):
    return np.exp(-np.sqrt(t))


def closed_form(omega):
    sine, cosine = special.fresnel(1 / np.sqrt(2 * np.pi * omega))
    phase = 1 / (4 * omega)
    bracket = (0.5 - cosine) * np.cos(phase) + (0.5 - sine) * np.sin(phase)
    return np.sqrt(np.pi / 2) * omega**-1.5 * bracket


frequencies = np.logspace(-2, 4, 13)
runs = [monoquad.quad(decay, 0, np.inf, (), 1, weight="cos", wvar=omega) for omega in frequencies]
spectrum, errors, counts = np.transpose([(y, error, info["neval"]) for y, error, info in runs])
misses = np.abs(spectrum - closed_form(frequencies))

print("frequency        transform  proved error  true error    count")
for row in np.column_stack([frequencies, spectrum, errors, misses, counts])[::3]:
    print("{:9.4g} {:16.9e} {:13.1e} {:11.1e} {:8,.0f}".format(*row))

grid = np.logspace(-2, 4, 300)
fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.loglog(grid, closed_form(grid), "k", linewidth=0.8, label="closed form")
ax.loglog(frequencies, spectrum, "o", label="monoquad")
ax.loglog(frequencies, errors, "--", label="proved error")
ax.set(xlabel="frequency", ylabel="cosine transform")
ax.legend()
plt.show()
