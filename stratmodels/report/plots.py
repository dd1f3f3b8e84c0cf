"""The L'Abbé plot and the p-value function."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.measures import Measure
from stratmodels.report import canvas, numbers, parts, styled
from stratmodels.report.canvas import BLUE, GREY, ORANGE, PLAIN
from stratmodels.report.style import Style
from stratmodels.report.styled import in_style
from stratmodels.tables.tabulation import Tabulation

_MAX_LABELS = 12


class Effect(NamedTuple):
    """One comparison's estimate on its own scale, and what to multiply it by."""

    label: str
    measure: Measure
    value: float
    time_unit: str | None = None
    scale: float = 1.0

    @property
    def title(self) -> str:
        return parts.measure_text(self.measure, self.time_unit, self.scale)


class Curve(NamedTuple):
    """P-values of link-scale values, and the limits on the effect's own scale."""

    values: FloatArray
    pvalues: FloatArray
    alpha: float
    method: str
    lower: float
    upper: float


def labbe(tables: Tabulation, row: int, effect: Effect, ax: Any, style: Style) -> Any:
    t, measure = tables.counts, effect.measure
    kept = t.comparable[row]
    if not kept.any():
        raise StratModelsError("No stratum holds both groups, so there is no plot.")
    a, n1, b, n0 = (x[row, kept] for x in t.arrays)
    # Strata at one point share a circle, so a million matched pairs draw as four.
    points, which = np.unique(b / n0 + 1j * (a / n1), return_inverse=True)
    sizes = np.bincount(which, n1 + n0)
    top = 1.1 * max(points.real.max(), points.imag.max()) or 1.0
    top = top if t.person_time else min(top, 1.0)
    scale, ax = numbers.readable_scale(top, t.person_time), canvas.axes(ax, (5.6, 6))
    x, y, grid = points.real * scale, points.imag * scale, np.linspace(0, top, 200)
    area = np.maximum(min(500, 8000 / len(sizes)) * sizes / sizes.max(), 6)
    ax.scatter(x, y, area, BLUE, alpha=0.45, edgecolors=BLUE, label="Strata, by size")
    ax.plot(grid * scale, grid * scale, color=GREY, lw=0.8, label="No effect")
    if np.isfinite(effect.value):
        value = numbers.estimate(effect.value * effect.scale).in_style(style)
        text = f"{in_style(effect.title, style)}: {value}"
        line = measure.exposed_at(grid, effect.value) * scale
        ax.plot(grid * scale, line, "--", color=ORANGE, label=canvas.wrapped(text, 45))
    ends = np.array([-0.05, 1.05]) * top * scale
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    exposure = tables.design.exposure
    groups = exposure.reference, exposure.levels[row % len(exposure.levels)]
    name = "Rate" if t.person_time else "Risk"
    name = in_style(parts.with_unit(name, measure, effect.time_unit, scale), style)
    for write, group in zip((ax.set_xlabel, ax.set_ylabel), groups, strict=True):
        level = in_style(parts.level_text(exposure, group), style)
        write(canvas.wrapped(f"{name}, {level}", 55), **PLAIN)
    legend(ax)
    if kept.sum() <= _MAX_LABELS:
        labels = tables.labels[tables.stratum_codes[row, kept]]
        texts = np.array([styled.row(labels, key).in_style(style) for key in labels])
        names = [", ".join(texts[which == i]) for i in range(len(x))]
        _label_points(ax, x, y, area, names)
    return canvas.figure_of(ax)


def legend(ax: Any) -> None:
    """Above the axes, where it hides nothing, if the figure will make room for it."""
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
    roomy = canvas.figure_of(ax).get_layout_engine() is not None
    drawn = ax.legend(fontsize=9, **(above if roomy else {}))
    for text in drawn.get_texts():
        text.set(**PLAIN)
    for handle in drawn.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([50])


def _label_points(ax: Any, x: Any, y: Any, area: Any, names: list[str]) -> None:
    """Each label takes a free side of its circle, off the lines if it can."""
    figure = canvas.figure_of(ax)
    figure.draw_without_rendering()
    frame = ax.get_window_extent()
    taken: list[Any] = []
    lines = [ax.transData.transform_path(line.get_path()) for line in ax.lines]
    sides = [(1, 0, "left", "center"), (-1, 0, "right", "center")]
    sides += [(0, 1, "center", "bottom"), (0, -1, "center", "top")]
    for *point, size, name in zip(x, y, area, names, strict=True):
        gap, name = np.sqrt(size) / 2 + 3, canvas.wrapped(name, 24, 2)
        for strict, (dx, dy, ha, va) in itertools.product((True, False), sides):
            style = {"textcoords": "offset points", "ha": ha, "va": va, "size": 8}
            text = ax.annotate(name, point, (dx * gap, dy * gap), **style, **PLAIN)
            box = text.get_window_extent()
            inside = frame.contains(*box.p0) and frame.contains(*box.p1)
            crossed = any(line.intersects_bbox(box, filled=False) for line in lines)
            if inside and not box.count_overlaps(taken) and not (strict and crossed):
                taken.append(box)
                break
            text.remove()


def pvalue_function(effect: Effect, curve: Curve, ax: Any, style: Style) -> Any:
    measure, scale = effect.measure, effect.scale
    limits = np.array([curve.lower, curve.upper]) * scale
    ax, x = canvas.axes(ax, (6.4, 4.4)), measure.inverse_link(curve.values) * scale
    ax.plot(x, curve.pvalues, color=BLUE)
    canvas.effect_axis(ax, measure.is_ratio, x[0], x[-1])
    text = in_style(numbers.estimate_text([effect.value * scale, *limits]), style)
    label = f"{canvas.interval_name(curve.alpha, curve.method)}: {text}"
    ends = np.clip(limits, x[0], x[-1])
    ax.plot(ends, [curve.alpha] * 2, "|-", color=ORANGE, label=label)
    ax.axvline(measure.null, color=GREY, lw=0.8, label="No effect")
    name = f"{in_style(effect.title, style)}: {in_style(effect.label, style)}"
    ax.set_xlabel(canvas.wrapped(name, 65), **PLAIN)
    ax.set(ylabel="Two-sided p-value", ylim=(0, 1.03))
    legend(ax)
    return canvas.figure_of(ax)
