"""Pictures. They are reached through the ``plot`` method of a result, and need matplotlib."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__: list[str] = []

_Floats: TypeAlias = NDArray[np.float64]

# More boxes than this cannot be told apart, and are merged.
_MAX_BOXES = 4000
_MAX_MARKERS = 200


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it with `pip install matplotlib`, or with "
            "monoquad's extra [plot]."
        ) from error
    return plt.subplots(layout="constrained")[1]


def _thinned(x: _Floats, y: _Floats) -> tuple[_Floats, _Floats]:
    """Keep the points on both sides of even steps along the curve, so that jumps stay sharp."""
    if x.size <= _MAX_BOXES:
        return x, y
    length = np.zeros(x.size)
    for coordinate in (x / 2, y / 2):
        length[1:] += np.abs(np.diff(coordinate)) / (np.ptp(coordinate) or 1.0)
    length = np.cumsum(length)
    after = np.searchsorted(length, np.linspace(0, length[-1], _MAX_BOXES // 4))
    # Even steps in the row number keep the detail where the boxes crowd.
    even = np.linspace(0, x.size - 1, _MAX_BOXES // 2).astype(np.intp)
    rows = np.unique(np.clip(np.concatenate([after - 1, after, even]), 0, x.size - 1))
    return x[rows], y[rows]


def _draw_boxes(points: _Floats, values: _Floats, turns: _Floats, ax: Axes | None) -> Axes:
    finite = np.isfinite(values)
    if not finite.any():
        raise ValueError("There are no points to draw. Was the run made with keep_points=False?")
    ax = _axes(ax)
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba

    x, y = points[finite], values[finite]
    # A walk to an open end leaves a few points so far out that they would hide the rest.
    shown = np.ones(x.size, dtype=bool)
    for coordinate in (x, y) if x.size > _MAX_MARKERS else ():
        low, high = np.quantile(coordinate / 2, [0.05, 0.95])
        near = np.abs(coordinate / 2 - (low + high) / 2) <= 8 * (high - low)
        if low < high and np.ptp(coordinate / 2) > 1e3 * (high - low):
            shown &= near
    x, y = _thinned(x[shown], y[shown])

    marker = "o" if x.size <= _MAX_MARKERS else ""
    (line,) = ax.plot(x, y, marker=marker, markersize=3, linewidth=1.2, label="interpolant")
    corners = [(x[:-1], y[:-1]), (x[1:], y[:-1]), (x[1:], y[1:]), (x[:-1], y[1:])]
    boxes = PolyCollection(
        list(np.transpose(corners, (2, 0, 1))),
        facecolor=to_rgba(line.get_color(), 0.2),
        edgecolor=to_rgba(line.get_color(), 0.7),
        linewidth=0.6,
        label="boxes",
    )
    ax.add_collection(boxes)
    if (turns := turns[(turns >= x[0]) & (turns <= x[-1])]).size:
        upright = ax.get_xaxis_transform()  # y runs over the axes, not over the data
        ax.vlines(turns, 0, 1, "gray", ":", label="turning points", transform=upright)
    ax.set(xlabel="x", ylabel="f(x)")
    return ax


def _draw_band(x: _Floats, y: _Floats, error: _Floats, ax: Axes | None) -> Axes:
    """Draw integrals against their finite limits."""
    ax = _axes(ax)
    rows = np.unique(x, return_index=True)[1]
    rows = rows[np.isfinite(x[rows] + y[rows])]
    x, y, error = x[rows], y[rows], error[rows]
    (line,) = ax.plot(x, y, marker="o" if x.size <= _MAX_MARKERS else "", markersize=3)
    ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel="x", ylabel="integral up to x")
    return ax


class _Curve(NamedTuple):
    """One method of a study. `band` has two rows."""

    label: str
    cost: _Floats
    rmse: _Floats
    band: _Floats
    certificate: _Floats


def _draw_study(curves: list[_Curve], in_seconds: bool, ax: Axes | None) -> Axes:
    """Draw each method with a marker and a line of its own, which survive a print in grey."""
    ax = _axes(ax)
    ax.set(xscale="log", yscale="log", ylabel="root mean square error")
    ax.set(xlabel="seconds for one estimate" if in_seconds else "evaluations of f")
    styles = zip(cycle("os^vDP*X<>"), cycle(["-", "-.", ":"]), strict=False)
    for curve, (marker, dashes) in zip(curves, styles, strict=False):
        order = curve.cost.argsort()
        cost, style = curve.cost[order], {"marker": marker, "markersize": 5}
        (line,) = ax.plot(cost, curve.rmse[order], dashes, label=curve.label, **style)  # type: ignore[arg-type]
        color = line.get_color()
        ax.fill_between(cost, *curve.band[:, order], color=color, alpha=0.2, linewidth=0)
        if np.isfinite(claims := curve.certificate[order]).any():
            ax.plot(cost, claims, "--", color=color, linewidth=0.8, mfc="none", **style)  # type: ignore[arg-type]
    if any(np.isfinite(curve.certificate).any() for curve in curves):
        ax.plot([], [], "o--", color="gray", linewidth=0.8, mfc="none", label="claimed error")
    ax.grid(alpha=0.3)
    title = "method" if in_seconds else "method (slope)"
    ax.legend(title=title, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
