"""The forest plot."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from stratmodels.methods.measures import Measure
from stratmodels.report import canvas
from stratmodels.report.canvas import BLUE, GREY, PLAIN

MOST_ROWS = 60
_FONT = 9.0
# In multiples of the font size.
_LINE, _GAP, _PLOT_WIDTH, _FOOTER = 1.25, 1.3, 24, 4.2


class Row(NamedTuple):
    # The label, the two groups' counts, the estimate with its limits, and the weight.
    texts: list[str]
    figures: Any
    weight: float = np.nan
    diamond: str | None = None

    @property
    def height(self) -> float:
        return _LINE * max(text.count("\n") + 1 for text in self.texts) + 0.5


class Forest(NamedTuple):
    measure: Measure
    headers: list[str]
    rows: list[Row]
    axis_label: str
    footer: list[str]


def draw(forest: Forest, ax: Any) -> Any:
    rows = [Row(forest.headers, [np.nan] * 3), *forest.rows]
    own_figure, ax = ax is None, canvas.axes(ax, (8, 4))
    footer = "\n".join(canvas.wrapped(line, 100) for line in forest.footer)
    heights = np.array([row.height for row in rows])
    y = np.cumsum(heights) - heights / 2
    font = _write(ax, rows, y, footer, own_figure)
    ax.set_ylim(heights.sum(), 0)
    low, high = _range(rows, forest.measure)
    canvas.effect_axis(ax, forest.measure.is_ratio, low, high)
    ax.plot([forest.measure.null] * 2, [heights[0], heights.sum()], color=GREY, lw=0.8)
    heaviest = max((row.weight for row in rows if 0 < row.weight < np.inf), default=1)
    for row, at in zip(rows[1:], y[1:], strict=True):
        _draw(ax, row, at, (low, high), font, heaviest)
    ax.set_xlabel(canvas.wrapped(forest.axis_label, 45, 1), size=font, **PLAIN)
    ax.tick_params(axis="x", labelsize=font)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)
    return canvas.figure_of(ax)


def _write(ax: Any, rows: list[Row], y: Any, footer: str, own_figure: bool) -> float:
    """Set the text beside the axes and make room for it. Returns the font size."""

    def put(text: str, at: Any, align: str, bold: bool, **where: Any) -> Any:
        style = {"ha": align, "size": _FONT, "weight": "bold" if bold else "normal"}
        place = {"textcoords": "offset points", "annotation_clip": False, **where}
        return ax.annotate(text, at, (0, 0), **style, **place, **PLAIN)

    def width(text: Any) -> float:
        return text.get_window_extent().width * 72 / figure.dpi / _FONT

    figure, blended = canvas.figure_of(ax), ("axes fraction", "axes fraction")
    total = sum(row.height for row in rows)
    columns = [
        [
            put(
                row.texts[j],
                (int(j > 2), 1 - at / total),
                "right" if j else "left",
                i == 0 or bool(row.diamond),
                xycoords=blended,
                va="center",
            )
            for i, (row, at) in enumerate(zip(rows, y, strict=True))
        ]
        for j in range(5)
    ]
    note = put(footer, (0, 0), "left", False, xycoords=blended, va="top")
    widths = np.array([max(map(width, column)) + _GAP for column in columns])
    left, right = widths[:3].sum(), widths[3:].sum()
    below = _FOOTER + _LINE * (footer.count("\n") + 1)
    across = max(left + _PLOT_WIDTH + right, width(note))
    font = _make_room(ax, own_figure, (across, total + below), (left, right, below))
    offsets = [-left, -widths[2] - _GAP, -_GAP, widths[3], right]
    for column, offset in zip(columns, offsets, strict=True):
        for text in column:
            text.set(position=(offset * font, 0), size=font)
    note.set(position=(-left * font, -_FOOTER * font), size=font)
    return font


def _make_room(
    ax: Any, own_figure: bool, needed: tuple[float, float], margins: tuple[float, ...]
) -> float:
    """Size our own figure to the text, or fit the text to the caller's axes."""
    figure = canvas.figure_of(ax)
    if own_figure:
        figure.set_layout_engine("none")
        size = np.add(needed, 2)
        figure.set_size_inches(size * _FONT / 72)
        ax.set_position([*(1 / size), *(needed / size)])
    points = np.array(ax.get_window_extent().size) * 72 / figure.dpi
    font = min(_FONT, *(points / needed))
    if own_figure or figure.get_layout_engine() is None:
        box, (left, right, below) = ax.get_position(), margins
        across, down = box.size * font / points
        ax.set_position(
            [
                box.x0 + left * across,
                box.y0 + below * down,
                box.width - (left + right) * across,
                box.height - below * down,
            ]
        )
    return font


def _range(rows: list[Row], measure: Measure) -> tuple[float, float]:
    """All estimates and the null; limits far beyond those end in an arrow."""
    figures = measure.link(np.array([row.figures for row in rows]))
    pooled = figures[[bool(row.diamond) for row in rows]]
    core = np.concatenate([[0.0], figures[:, 0], pooled.ravel()])
    core, every = core[np.isfinite(core)], np.append(figures[np.isfinite(figures)], 0)
    reach = 3.0 if measure.is_ratio else np.inf
    low, high = (
        max(every.min(), core.min() - reach),
        min(every.max(), core.max() + reach),
    )
    margin = 0.06 * (high - low) or 1.0
    left, right = np.isneginf(figures).any(), np.isposinf(figures).any()
    ends = np.array([low - margin - 1.5 * left, high + margin + 1.5 * right])
    low, high = measure.inverse_link(ends)
    return low, high


def _draw(
    ax: Any,
    row: Row,
    y: float,
    ends: tuple[float, float],
    font: float,
    heaviest: float,
) -> None:
    estimate, lower, upper = row.figures
    at, left, right = np.clip(row.figures, *ends)
    if row.diamond and left == lower and right == upper:
        corners = [left, at, right, at], [y, y - 0.55, y, y + 0.55]
        ax.fill(*corners, facecolor=row.diamond, edgecolor=BLUE, zorder=3)
        return
    ax.plot([left, right], [y, y], color=BLUE, lw=2.2 if row.diamond else 1.0)
    beyond = (
        min(estimate, np.fmin(lower, estimate)) < ends[0],
        np.fmax(upper, estimate) > ends[1],
    )
    for end, marker, needed in zip(ends, "<>", beyond, strict=True):
        if needed:
            ax.plot(end, y, marker, color=BLUE, ms=0.7 * font, clip_on=False)
    if at == estimate:
        share = min(row.weight / heaviest, 1) if row.weight >= 0 else 0.3
        marker, face = ("D", row.diamond) if row.diamond else ("s", BLUE)
        size = font * max(1.2 * np.sqrt(share), 0.2)
        ax.plot(at, y, marker, color=BLUE, mfc=face, ms=size, zorder=3)
