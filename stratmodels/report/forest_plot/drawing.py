"""Setting a forest plot's columns of text beside its axes, with room for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stratmodels.report import canvas
from stratmodels.report.canvas import PLAIN
from stratmodels.report.forest_plot import marks
from stratmodels.report.forest_plot.lines import Line, Page, compose
from stratmodels.report.forest_plot.record import Forest, Options
from stratmodels.report.styled import in_style

_FONT = 9.0
# All lengths are in multiples of the font size.
_LINE, _PADDING, _GAP, _INDENT, _PLOT_WIDTH = 1.25, 0.5, 1.3, 1.0, 24
# The height of the ticks with their labels, and the width of an average letter.
_TICKS, _LETTER = 2.0, 0.56


class _Margins(NamedTuple):
    left: float
    right: float
    below: float
    above: float


def draw_forest(forest: Forest, given: Mapping[str, Any], ax: Any = None) -> Any:
    """Draw with the user's options, and return the figure."""
    options = Options.checked(given, forest.is_ratio)
    page = compose(forest, options)
    own_figure, ax = ax is None, canvas.axes(ax, (8, 4))
    _set_axis(ax, forest, options, page.lines)
    sheet = _Sheet(ax, page, options, in_style(forest.axis_label, options.style))
    font = sheet.fit(own_figure)
    null = 1.0 if forest.is_ratio else 0.0
    marks.draw_null(ax, null, 1 - sheet.heights[0] / sheet.height)
    marks.Marks(ax, page.lines, sheet.y[1:], font, 0.55 / sheet.height).follow_axis()
    if options.directions:
        _write_directions(ax, options.directions, null, font)
    return canvas.figure_of(ax)


def _set_axis(ax: Any, forest: Forest, options: Options, lines: list[Line]) -> None:
    ranges = marks.shared_ranges(ax, forest.is_ratio)
    ranges += [marks.axis_range(lines, forest.is_ratio), *np.c_[options.xticks or []]]
    ends = np.concatenate(ranges)
    canvas.effect_axis(ax, forest.is_ratio, *options.xlim or (ends.min(), ends.max()))
    if options.xticks:
        low, high = ax.get_xlim()
        ax.set_xticks([tick for tick in options.xticks if low <= tick <= high])
    ax.yaxis.set_visible(False)
    ax.grid(False)
    ax.spines[["left", "top", "right"]].set_visible(False)


def _direction_texts(directions: Sequence[str]) -> list[str]:
    left, right = (canvas.wrapped(text, 24, 2) for text in directions)
    return [f"← {left}", f"{right} →"]


def _write_directions(
    ax: Any, directions: Sequence[str], null: float, font: float
) -> None:
    for text, align, side in zip(
        _direction_texts(directions), ("right", "left"), (-1, 1), strict=True
    ):
        ax.annotate(
            text,
            (0, 0),
            (side * 0.5 * font, -(_TICKS + 0.3) * font),
            xycoords=partial(_foot_of_null, ax, null),
            textcoords="offset points",
            annotation_clip=False,
            ha=align,
            va="top",
            size=font,
            **PLAIN,
        )


def _foot_of_null(ax: Any, null: float, _: Any) -> Any:
    """Found at each drawing, as the axis may have moved or may not reach the null."""
    from matplotlib.transforms import Affine2D

    x = np.clip(null, *sorted(ax.get_xlim()))
    return Affine2D().translate(*ax.get_xaxis_transform().transform((x, 0)))


class _Sheet:
    """The text, which hangs on the edges of the axes at offsets in points."""

    def __init__(self, ax: Any, page: Page, options: Options, xlabel: str) -> None:
        self.ax, self.page, self.figure = ax, page, canvas.figure_of(ax)
        self.lines = [page.header, *page.lines]
        self.widths: dict[tuple[str, str, float], float] = {}
        self.heights = np.array([_height(line) for line in self.lines])
        self.height = self.heights.sum()
        self.y = list(1 - (np.cumsum(self.heights) - self.heights / 2) / self.height)
        self.labels = self._column([x.label for x in self.lines], 0, "left")
        lefts = zip(*(line.left for line in self.lines), strict=True)
        rights = zip(*(line.right for line in self.lines), strict=True)
        self.left = [self._column(cells, 0, "right") for cells in lefts]
        self.right = [self._column(cells, 1, "right") for cells in rights]
        self.under_ticks = 0.0
        if options.directions:
            self.under_ticks = max(map(_depth, _direction_texts(options.directions)))
        label = xlabel if options.xlabel is None else str(options.xlabel)
        ax.set_xlabel(canvas.wrapped(label, 45, 3), **PLAIN)
        margins = self._side_margins(_FONT)
        letters = int((sum(margins) + _PLOT_WIDTH) / _LETTER)
        footer = "\n".join(canvas.wrapped(text, letters, 12) for text in page.footer)
        self.footer = self._put(footer, (0, 0), ha="left", va="top")
        title = canvas.wrapped(str(options.title or ""), int(0.8 * letters))
        self.title = self._put(title, (0, 1), ha="left", va="bottom", weight="bold")

    def fit(self, own_figure: bool) -> float:
        """Size our own figure to the text, or the text to the caller's axes."""
        axis = _TICKS + self.under_ticks + _depth(self.ax.get_xlabel()) + 0.8
        below, above = (
            axis + _depth(self.footer.get_text()),
            _depth(self.title.get_text()),
        )
        widest = max(self._width(text, _FONT) for text in (self.footer, self.title))
        across = max(sum(self._side_margins(_FONT)) + _PLOT_WIDTH, widest)
        needed = np.array([across, above + self.height + below])
        if own_figure:
            self.figure.set_layout_engine("none")
            size = needed + 2
            self.figure.set_size_inches(size * _FONT / 72)
            self.ax.set_position([*(1 / size), *(needed / size)])
        points = np.array(self.ax.get_window_extent().size) * 72 / self.figure.dpi
        font = _FONT if own_figure else min(_FONT, *(points / needed))
        margins = _Margins(*self._place_columns(font), below, above)
        self.footer.set(position=(-margins.left * font, -axis * font), size=font)
        self.title.set(position=(-margins.left * font, 0.3 * font), size=font)
        self.ax.tick_params(axis="x", labelsize=font, length=0.4 * font, pad=0.4 * font)
        self.ax.xaxis.label.set_size(font)
        self.ax.xaxis.labelpad = (self.under_ticks + 0.5) * font
        if own_figure or self.figure.get_layout_engine() is None:
            self._shrink_axes(margins, font / points)
        return font

    def _place_columns(self, font: float) -> tuple[float, float]:
        """Widths are measured in the final font, as they do not scale exactly."""
        for column in (self.labels, *self.left, *self.right):
            for text in column:
                text.set_size(font)
        left, right = self._side_margins(font)
        for text, line in zip(self.labels, self.lines, strict=True):
            text.set_position(((line.depth * _INDENT - left) * font, 0))
        offset = -_GAP
        for column in reversed(self.left):
            self._move(column, offset * font)
            offset -= self._column_width(column, font)
        offset = 0.0
        for column in self.right:
            offset += self._column_width(column, font)
            self._move(column, offset * font)
        return left, right

    def _side_margins(self, font: float) -> tuple[float, float]:
        counts = sum(self._column_width(column, font) for column in self.left)
        # A heading may run on over the cells of its line, which are empty.
        left = max(
            line.depth * _INDENT
            + self._width(text, font)
            + (counts if any(line.left) else 0)
            for text, line in zip(self.labels, self.lines, strict=True)
        )
        right = sum(self._column_width(column, font) for column in self.right)
        # The last tick's label reaches past the axes.
        return left + _GAP, max(right, 2.0)

    def _shrink_axes(self, margins: _Margins, unit: Any) -> None:
        box = self.ax.get_position()
        across, down = box.size * unit
        self.ax.set_position(
            [
                box.x0 + margins.left * across,
                box.y0 + margins.below * down,
                box.width - (margins.left + margins.right) * across,
                box.height - (margins.below + margins.above) * down,
            ]
        )

    def _column(self, cells: Sequence[str], edge: int, align: str) -> list[Any]:
        texts = []
        for cell, line, y in zip(cells, self.lines, self.y, strict=True):
            # A heading's p-value is not part of the heading.
            bold = line.bold and (
                align == "left"
                or line is self.page.header
                or line.intervals is not None
            )
            weight = "bold" if bold else "normal"
            texts.append(
                self._put(cell, (edge, y), ha=align, va="center", weight=weight)
            )
        return texts

    def _put(self, text: str, at: tuple[float, float], **style: Any) -> Any:
        return self.ax.annotate(
            text,
            at,
            (0, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            annotation_clip=False,
            size=_FONT,
            visible=bool(text),
            **style,
            **PLAIN,
        )

    def _move(self, column: list[Any], points: float) -> None:
        for text in column:
            text.set_position((points, 0))

    def _column_width(self, column: list[Any], font: float) -> float:
        return max(self._width(text, font) for text in column) + _GAP

    def _width(self, text: Any, font: float) -> float:
        key = text.get_text(), text.get_weight(), font
        if key not in self.widths:
            pixels = text.get_window_extent().width if text.get_text() else 0.0
            self.widths[key] = pixels * 72 / self.figure.dpi / font
        return self.widths[key]


def _height(line: Line) -> float:
    texts = (line.label, *line.left, *line.right)
    return _LINE * max(text.count("\n") + 1 for text in texts) + _PADDING


def _depth(text: str) -> float:
    """The room that a paragraph takes."""
    return _LINE * (text.count("\n") + 1) + 0.3 if text else 0.0
