"""Pictures. They are reached through the ``plot`` method of a result, and need matplotlib."""

from __future__ import annotations

import inspect
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__: list[str] = []

_Floats: TypeAlias = NDArray[np.float64]
_Method = TypeVar("_Method")

_AXES_SECTIONS = """

Parameters
----------
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, in a new figure.

Returns
-------
matplotlib.axes.Axes
    The axes drawn on.
"""

# More boxes than this cannot be told apart, and are merged.
_MAX_BOXES = 4000
_MAX_MARKERS = 200
_MAX_CELLS = 50_000
_NO_POINTS = "There are no points to draw. Was the run made with keep_points=False?"
# The share of the integral that a picture may leave out on each side.
_LEFT_OUT = 0.002
# A picture is widened to show an end of the range if that is within this many of its widths.
_NEAR = 3
# A picture is not widened to an end if abs(f) on the way is over this many times its largest in the
# picture, which would flatten the rest. The same ratio marks an f that is steep enough for a
# logarithmic y axis.
_TALL = 10
# An axis may be logarithmic if its numbers span this ratio.
_DECADES = 300
# The x axis is logarithmic if the middle half of the integral lies within this share of the axis
# from 0.
_CROWDED = 1 / 50
# A picture of a crossing reaches this many widths of its interval to each side. That shows the
# trend of the mean, and leaves the interval wide enough to read.
_INTERVALS_SHOWN = 8


def _takes_axes(plot: _Method) -> _Method:
    """Complete the docstring of a ``plot`` method whose only parameter is `ax`."""
    plot.__doc__ = inspect.cleandoc(plot.__doc__ or "") + _AXES_SECTIONS
    return plot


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


def _bulk(x: _Floats, weights: _Floats) -> tuple[float, ...] | None:
    """Return the range of the boxes with nearly all the weight, and then of the middle half."""
    totals = np.nan_to_num(weights / weights.max(initial=0.0)).cumsum()
    if not (totals.size and totals[-1] > 0):
        return None
    rows = totals.searchsorted(totals[-1] * np.array([_LEFT_OUT, 1 - _LEFT_OUT, 0.25, 0.75]))
    return tuple(x[rows + np.array([0, 1, 0, 1])].tolist())


def _rows_to_show(x: _Floats, y: _Floats, frame: tuple[float, ...]) -> slice:
    """Widen a frame to each end that would not hide it, and otherwise by a small margin."""
    lo, hi = frame[:2]
    first, stop = int(x.searchsorted(lo)), int(x.searchsorted(hi, "right"))
    low = np.abs(y) <= _TALL * np.abs(y[first:stop]).max(initial=0.0)
    reach = []
    for edge, end, rows in ((lo, x[0], slice(first)), (hi, x[-1], slice(stop, None))):
        near = abs(end / 2 - edge / 2) <= _NEAR * (hi / 2 - lo / 2)
        margin = np.sign(end - edge) * (hi / 8 - lo / 8)
        reach.append(edge if not low[rows].all() else end if near else edge + margin)
    return slice(x.searchsorted(reach[0]), x.searchsorted(reach[1], "right"))


def _set_scales(ax: Axes, x: _Floats, y: _Floats, middle: tuple[float, ...], cropped: bool) -> None:
    """Use log axes where the points shown span decades. If `cropped`, more lie to their left."""
    near, far = sorted(np.abs(x[[0, -1]]).tolist())
    inner = max(map(abs, middle))
    crowded = 0 < inner < _CROWDED * (x[-1] - x[0])
    spans = x[0] > 0 and far > _DECADES * near and (crowded or cropped)
    if spans:
        ax.set_xscale("log")
    elif crowded:
        ax.set_xscale("symlog", linthresh=near if x[-1] < 0 else 10 ** np.round(np.log10(inner)))
    sizes = np.abs(y)
    typical = sizes[(x >= middle[0]) & (x <= middle[1])].max(initial=0.0)
    steep = spans or crowded or sizes.max() > _TALL * typical
    if steep and sizes.min() > 0 and sizes.max() > _DECADES * sizes.min():
        if y.min() > 0:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=sizes.min())
    elif crowded and sizes.max() > _DECADES * typical > 0:
        ax.set_yscale("symlog", linthresh=typical)


def _mark_left_out(ax: Axes, shown: slice, count: int) -> None:
    """Write along each side beyond which there are more points."""
    style: dict[str, Any] = {"fontsize": "x-small", "color": "dimgray", "rotation": 90}
    for is_cropped, place, side in (
        (shown.start, 0.005, "left"),
        (count - shown.stop, 0.995, "right"),
    ):
        if is_cropped:
            ax.text(
                place, 0.5, "rest not shown", ha=side, va="center", transform=ax.transAxes, **style
            )


def _draw_boxes(
    points: _Floats,
    values: _Floats,
    turns: _Floats,
    frame: tuple[float, ...] | None,
    panels: list[tuple[_Floats, _Floats]],
    ax: Axes | None,
) -> Axes:
    """Draw a run. Without a `frame` from `_bulk`, frame the integral with respect to length."""
    finite = np.isfinite(values)
    if not finite.any():
        raise ValueError(_NO_POINTS)
    ax = _axes(ax)
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import to_rgba

    x, y = points[finite], values[finite]
    with np.errstate(all="ignore"):
        # A geometric mean is right for the long strides of a walk into a tail.
        roots = np.sqrt(np.abs(y))
        frame = frame or _bulk(x, np.diff(x / 2) * roots[:-1] * roots[1:])
        if frame and (shown := _rows_to_show(x, y, frame)).stop - shown.start > 1:
            _mark_left_out(ax, shown, x.size)
            x, y = x[shown], y[shown]
            _set_scales(ax, x, y, frame[2:], shown.start > 0)
    x, y = _thinned(x, y)

    marker, dashes = "o" if x.size <= _MAX_MARKERS else "", "none" if panels else "-"
    label = "evaluations" if panels else "interpolant"
    (line,) = ax.plot(x, y, marker=marker, markersize=3, lw=1.2, ls=dashes, label=label)
    corners = [(x[:-1], y[:-1]), (x[1:], y[:-1]), (x[1:], y[1:]), (x[:-1], y[1:])]
    boxes = PolyCollection(
        list(np.transpose(corners, (2, 0, 1))),
        facecolor=to_rgba(line.get_color(), 0.2),
        edgecolor=to_rgba(line.get_color(), 0.7),
        linewidth=0.6,
        label="boxes",
    )
    ax.add_collection(boxes)
    _draw_panels(ax, panels, x[0], x[-1])
    if (turns := turns[(turns >= x[0]) & (turns <= x[-1])]).size:
        marks = LineCollection([[(turn, 0), (turn, 1)] for turn in turns], colors="gray", ls=":")
        # Their y runs over the axes, not over the data, so it must not move the limits.
        marks.set(label="turning points", transform=ax.get_xaxis_transform())
        ax.add_collection(marks, autolim=False)
    ax.set(xlabel="x", ylabel="f(x)")
    return ax


def _draw_panels(ax: Axes, panels: list[tuple[_Floats, _Floats]], lo: float, hi: float) -> None:
    """Draw each polynomial between two limits, with a bar at both of its ends."""
    label = "panels"
    for x, y in panels:
        if (shown := (x >= lo) & (x <= hi)).sum() > 1:
            ends = [row for row, end in ((0, shown[0]), (-1, shown[-1])) if end]
            bars: dict[str, Any] = {"marker": "|", "markersize": 14, "markevery": ends}
            ax.plot(x[shown], y[shown], color="C1", lw=1.2, label=label, **bars)
            label = "_the same"


def _draw_band(
    x: _Floats, y: _Floats, band: _Floats, labels: tuple[str, str], ax: Axes | None
) -> Axes:
    """Draw the finite points of a curve, within a band that has two rows."""
    ax = _axes(ax)
    rows = np.unique(x, return_index=True)[1]
    rows = rows[np.isfinite(x[rows] + y[rows])]
    x, y, band = x[rows], y[rows], band[:, rows]
    (line,) = ax.plot(x, y, marker="o" if x.size <= _MAX_MARKERS else "", markersize=3)
    ax.fill_between(x, band[0], band[1], color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax


def _draw_crossing(
    points: _Floats,
    counts: NDArray[np.int64],
    means: _Floats,
    level: float,
    interval: tuple[float, float],
    ax: Axes | None,
) -> Axes:
    """Draw the means near an interval, each with an area that grows with its count."""
    if not points.size:
        raise ValueError("There are no outcomes to draw. Raise max_nfev.")
    ax = _axes(ax)
    lower, upper = interval
    reach = _INTERVALS_SHOWN * (upper - lower)
    # The nearest point on each side of the interval is shown, however far away it is.
    starts = points.searchsorted([lower - reach, lower]) - np.array([0, 1])
    stops = points.searchsorted([upper + reach, upper], "right") + np.array([0, 1])
    shown = slice(max(int(starts.min()), 0), min(int(stops.max()), points.size))
    _mark_left_out(ax, shown, points.size)
    x, counts = points[shown], counts[shown]
    areas = 6 + 150 * counts / counts.max()
    ax.scatter(x, means[shown], areas, alpha=0.7, linewidth=0, zorder=3, label="means of outcomes")
    ax.axhline(level, color="gray", linestyle=":", label="level")
    lower, upper = np.clip(interval, points[0], points[-1])
    ax.axvspan(lower, upper, facecolor="C1", edgecolor="C1", alpha=0.25, label="interval")
    ax.set(xlabel="x", ylabel="mean of f(x)")
    return ax


class _Rectangles(NamedTuple):
    """Cells of two variables: their corners as rows, their masses, and the bounds on f in them."""

    lo: _Floats
    hi: _Floats
    mass: _Floats
    low: _Floats
    high: _Floats
    is_uniform: tuple[bool, ...]


def _draw_cells(
    points: _Floats, values: _Floats, cells: _Rectangles | None, ax: Axes | None
) -> Axes:
    """Draw cells in the colour of f's middle value, or without them some of the points."""
    if points.shape[1] > 2:
        raise ValueError(
            f"A picture shows one or two variables, but there are {points.shape[1]}. Plot "
            "columns of result.points against each other."
        )
    if not values.size:
        raise ValueError(_NO_POINTS)
    ax = _axes(ax)
    if cells is None:
        rows = np.flatnonzero((np.abs(points) < 1e300).all(axis=1))[:_MAX_CELLS]
        shown: Any = ax.scatter(points[rows, 0], points[rows, 1], 4, values[rows])
    else:
        shown = _cell_collection(ax, cells)
    ax.figure.colorbar(shown, ax=ax, label="f(x0, x1)")
    ax.set(xlabel="x0", ylabel="x1")
    return ax


def _cell_collection(ax: Axes, cells: _Rectangles) -> Any:
    """Add the cells. Under a distribution, frame those that hold the mass or the integral."""
    from matplotlib.collections import PolyCollection

    lo, hi, middle = cells.lo, cells.hi, cells.low / 2 + cells.high / 2
    frame = np.array([lo.min(axis=0), hi.max(axis=0)])
    for column in (~np.array(cells.is_uniform)).nonzero()[0]:
        order = (centres := lo[:, column] / 2 + hi[:, column] / 2).argsort()
        x = np.append(centres[order], centres.max())
        bulks = [_bulk(x, weights[order]) for weights in (cells.mass, cells.mass * np.abs(middle))]
        ends = [end for bulk in bulks if bulk for end in bulk[:2]]
        if ends and (margin := (max(ends) - min(ends)) / 8):
            frame[:, column] = np.clip([min(ends) - margin, max(ends) + margin], *frame[:, column])
    # The smallest of very many cannot be seen.
    sides = (np.minimum(hi, frame[1]) - np.maximum(lo, frame[0])) / (np.ptp(frame, axis=0) + 1e-300)
    inside = (sides >= 0).all(axis=1).nonzero()[0]
    rows = inside[np.argsort(-sides[inside].sum(axis=1))[:_MAX_CELLS]]
    (x0, y0), (x1, y1) = lo[rows].T, hi[rows].T
    collection = PolyCollection(
        list(np.transpose([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], (2, 0, 1))),
        array=middle[rows],
        edgecolor=(0.6, 0.6, 0.6, 0.7),
        linewidth=0.3,
        label="cells",
    )
    ax.add_collection(collection)
    ax.set(xlim=frame[:, 0], ylim=frame[:, 1])
    return collection


class _Curve(NamedTuple):
    """One method of a study. `band` has two rows, and `claim` says what the certificate is."""

    label: str
    cost: _Floats
    rmse: _Floats
    band: _Floats
    certificate: _Floats
    claim: str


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
            style |= {"color": color, "linewidth": 0.8, "mfc": "none", "label": curve.claim}
            ax.plot(cost, claims, "--", **style)  # type: ignore[arg-type]
    ax.grid(alpha=0.3)
    title = "method" if in_seconds else "method (slope)"
    ax.legend(title=title, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
