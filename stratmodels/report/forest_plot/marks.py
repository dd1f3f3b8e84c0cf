"""What lies on the axes of a forest plot: squares, diamonds, limits and arrows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.counts import quiet
from stratmodels.report.canvas import BLUE, GREY, ORANGE
from stratmodels.report.forest_plot.lines import Line
from stratmodels.report.forest_plot.record import BAR, DIAMOND, HOLLOW

# On the log scale: how far past the estimates a limit may stretch the axis, and the
# room that an endless one gets.
_REACH, _ENDLESS = 3.0, 1.5


@quiet
def axis_range(lines: Sequence[Line], is_ratio: bool) -> tuple[float, float]:
    """All estimates and the null; limits far beyond those end in an arrow."""
    drawn = [line for line in lines if line.intervals]
    intervals = np.array([line.intervals for line in drawn])
    if is_ratio:
        intervals = np.log(intervals)
    pooled = intervals[[line.mark in (DIAMOND, HOLLOW) for line in drawn]]
    # An endless estimate is told by its one finite limit, which must then be seen.
    endless = intervals[np.isinf(intervals[:, 0])]
    core = np.concatenate([[0.0], intervals[:, 0], pooled.ravel(), endless.ravel()])
    core, every = (
        core[np.isfinite(core)],
        np.append(intervals[np.isfinite(intervals)], 0),
    )
    reach = _REACH if is_ratio else np.inf
    low = max(every.min(), core.min() - reach)
    high = min(every.max(), core.max() + reach)
    margin = 0.06 * (high - low) or 1.0
    room = _ENDLESS if is_ratio else 3 * margin
    low -= margin + (room if np.isneginf(intervals).any() else 0)
    high += margin + (room if np.isposinf(intervals).any() else 0)
    if is_ratio:
        low, high = np.exp(np.clip([low, high], -690, 690))
    return low, high


def shared_ranges(ax: Any, is_ratio: bool) -> list[tuple[float, float]]:
    """The ranges already in use by the axes that share this one's x axis."""
    siblings = ax.get_shared_x_axes().get_siblings(ax)
    used = [other for other in siblings if other is not ax and other.has_data()]
    if any((other.get_xscale() == "log") != is_ratio for other in used):
        raise StratModelsError(
            "A ratio needs a logarithmic axis and a difference a linear one, so the "
            "two cannot share it. Make the axes with sharex=False."
        )
    return [other.get_xlim() for other in used]


class Marks:
    """Drawn anew whenever the axis moves, so that nothing is cut without an arrow.

    Heights are shares of the axes, which lets plots of any length share a y axis.
    """

    def __init__(
        self,
        ax: Any,
        lines: Sequence[Line],
        heights: Sequence[float],
        font: float,
        diamond_height: float,
    ) -> None:
        self.ax, self.font, self.diamond_height = ax, font, diamond_height
        self.placed = list(zip(lines, heights, strict=True))
        weights = [line.weight for line in lines if 0 < line.weight < np.inf]
        self.heaviest = max(weights, default=1.0)
        self.artists: list[Any] = []
        self.ends: list[float] = []

    def follow_axis(self) -> None:
        self.redraw()
        for other in self.ax.get_shared_x_axes().get_siblings(self.ax):
            # matplotlib would hold a bound method only weakly.
            other.callbacks.connect("xlim_changed", partial(Marks.redraw, self))

    def redraw(self, changed: Any = None) -> None:
        # Older matplotlib calls this before it passes the limits on to shared axes.
        ends = sorted((changed or self.ax).get_xlim())
        cleared = self.artists and self.artists[0].axes is None
        if cleared or ends == self.ends:
            return
        for artist in self.artists:
            artist.remove()
        self.artists, self.ends = [], ends
        for line, y in self.placed:
            if line.intervals:
                self._draw(line, line.intervals, y)

    def _draw(self, line: Line, intervals: Sequence[float], y: float) -> None:
        estimate, lower, upper = intervals
        at, left, right = np.clip(intervals, self.ends[0], self.ends[1])
        pooled = line.mark in (DIAMOND, HOLLOW)
        face = "white" if line.mark in (HOLLOW, "reference") else BLUE
        if pooled and lower == left <= at == estimate <= right == upper:
            self._diamond([left, at, right, at], y, face)
            return
        if line.mark == BAR:
            self._line([left, right], y, lw=0.4 * self.font, color=ORANGE)
        else:
            self._line([left, right], y, lw=2.2 if pooled else 1.0)
        known = [value for value in intervals if not np.isnan(value)]
        arrows = "><" if self.ax.xaxis_inverted() else "<>"
        if any(value < self.ends[0] for value in known):
            self._line([self.ends[0]], y, marker=arrows[0], ms=0.7 * self.font)
        if any(value > self.ends[1] for value in known):
            self._line([self.ends[1]], y, marker=arrows[1], ms=0.7 * self.font)
        if at != estimate or line.mark == BAR:
            return
        share = min(line.weight / self.heaviest, 1) if line.weight >= 0 else 0.3
        size = self.font * max(1.2 * np.sqrt(share), 0.2)
        marker = "o" if line.mark == "reference" else "D" if pooled else "s"
        self._line([at], y, marker=marker, mfc=face, ms=size, zorder=3)

    def _line(self, x: list[float], y: float, **style: Any) -> None:
        from matplotlib.lines import Line2D

        style = {"color": BLUE, "solid_capstyle": "butt", **style}
        self._add(Line2D(x, [y] * len(x), **style))

    def _diamond(self, x: list[float], y: float, face: str) -> None:
        from matplotlib.patches import Polygon

        corners = np.column_stack(
            [x, y + np.array([0, 1, 0, -1]) * self.diamond_height]
        )
        self._add(Polygon(corners, facecolor=face, edgecolor=BLUE, zorder=3))

    def _add(self, artist: Any) -> None:
        artist.set(transform=self.ax.get_xaxis_transform(), clip_on=False)
        self.artists.append(self.ax.add_artist(artist))


def draw_null(ax: Any, null: float, top: float) -> None:
    ax.axvline(null, 0, top, color=GREY, lw=0.8, zorder=1)
