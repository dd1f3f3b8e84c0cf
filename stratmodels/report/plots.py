"""The L'Abbé plot, the p-value function, and the bars of an interaction."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.report import canvas, numbers, summary
from stratmodels.report.canvas import BLUE, GREEN, GREY, ORANGE, PLAIN
from stratmodels.wording import label_text

_MOST_LABELS = 12


def labbe(res: Any, comparison: Hashable, ax: Any) -> Any:
    row = canvas.choose(res._index, comparison, "comparison")
    t, measure, effect = res._counts, res._measure, res.effect.iloc[row]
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
    if np.isfinite(effect):
        unit = summary.readable_scale(res)
        text = f"{summary.measure_text(res, unit)}: {numbers.plain(effect * unit)}"
        line = measure.exposed_at(grid, effect) * scale
        ax.plot(grid * scale, line, "--", color=ORANGE, label=canvas.wrapped(text, 45))
    ends = np.array([-0.05, 1.05]) * top * scale
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    exposure = res._design.exposure
    groups = exposure.reference, exposure.levels[row % len(exposure.levels)]
    name = summary.measure_text(res, scale, "Rate" if t.person_time else "Risk")
    for write, group in zip((ax.set_xlabel, ax.set_ylabel), groups, strict=True):
        write(
            canvas.wrapped(f"{name}, {exposure.name} = {label_text(group)}", 55),
            **PLAIN,
        )
    _legend(ax)
    if kept.sum() <= _MOST_LABELS:
        tables = res.model.tables
        labels = tables._record.labels[tables._record.stratum_codes[row, kept]]
        names = [", ".join(map(label_text, labels[which == i])) for i in range(len(x))]
        _label_points(ax, x, y, area, names)
    return canvas.figure_of(ax)


def _legend(ax: Any) -> None:
    """Above the axes, where it hides nothing, if the figure will make room for it."""
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
    roomy = canvas.figure_of(ax).get_layout_engine() is not None
    legend = ax.legend(fontsize=9, **(above if roomy else {}))
    for text in legend.get_texts():
        text.set(**PLAIN)
    for handle in legend.legend_handles:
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


def pvalue_function(
    res: Any, alpha: float, method: str | None, comparison: Hashable, ax: Any
) -> Any:
    row = canvas.choose(res._index, comparison, "comparison")
    method, measure, scale = (
        res._method(method),
        res._measure,
        summary.readable_scale(res),
    )
    limits = res.conf_int(alpha, scale="effect", method=method).iloc[row] * scale
    if limits.isna().any():
        reason = res.summary_frame(alpha, method=method)["reason"].iloc[row]
        raise StratModelsError(f"There is no p-value function to draw. {reason}")
    values, pvalues = res._pvalue_function(row, alpha, method)
    ax, x = canvas.axes(ax, (6.4, 4.4)), measure.inverse_link(values) * scale
    ax.plot(x, pvalues, color=BLUE)
    canvas.effect_axis(ax, measure.is_ratio, x[0], x[-1])
    text = numbers.estimate_text([res.effect.iloc[row] * scale, *limits])
    label = f"{numbers.level_text(alpha)} {method} limits: {text}"
    ax.plot(np.clip(limits, x[0], x[-1]), [alpha] * 2, "|-", color=ORANGE, label=label)
    ax.axvline(measure.null, color=GREY, lw=0.8, label="No effect")
    name = f"{summary.measure_text(res, scale)}: {label_text(res._index[row])}"
    ax.set_xlabel(canvas.wrapped(name, 65), **PLAIN)
    ax.set(ylabel="Two-sided p-value", ylim=(0, 1.03))
    _legend(ax)
    return canvas.figure_of(ax)


def excess_risk(res: Any, group: Hashable, ax: Any) -> Any:
    design = res._design
    groups = pd.Index([""]) if design.groups is None else design.groups
    at = canvas.choose(groups, group, "group")
    if reason := res._fits[at].reason:
        raise StratModelsError(f"There is nothing to draw. {reason}")
    effect = res.effect.to_numpy()[at * design.n_levels :]
    a, b = (
        canvas.wrapped(f"{factor.name} = {label_text(factor.levels[0])}", 18, 3)
        for factor in design.exposure.factors
    )
    parts = [
        ("Background", np.ones(4), "#cccccc"),
        (f"Excess from {a}", (effect[0] - 1) * np.array([0, 1, 0, 1]), BLUE),
        (f"Excess from {b}", (effect[1] - 1) * np.array([0, 0, 1, 1]), GREEN),
        ("Interaction (RERI)", effect[5] * np.array([0, 0, 0, 1]), ORANGE),
    ]
    ax, x = canvas.axes(ax, (6.4, 5.2)), np.arange(4.0)
    # A negative part would hide the one below it, so the parts then stand as steps.
    steps = min(heights.min() for _, heights, _ in parts) < 0
    level, top, width = np.zeros(4), np.zeros(4), 0.18 if steps else 0.6
    for i, (name, heights, color) in enumerate(parts):
        label, shift = name.replace("\n", " "), (i - 1.5) * width * steps
        ax.bar(x + shift, heights, width, level, color=color, label=label)
        level = level + heights
        top = np.maximum(top, level)
    ax.hlines(level, x - 0.4, x + 0.4, color="black", lw=1)
    for position, total, height in zip(x, level, top, strict=True):
        style = {"textcoords": "offset points", "ha": "center"}
        ax.annotate(numbers.plain(total), (position, height), (0, 3), **style)
    ax.set_xticks(x, ["Neither", f"{a}\nalone", f"{b}\nalone", "Both"], size=9, **PLAIN)
    ax.set(ylabel=res._ratio.capitalize(), ylim=(None, 1.1 * top.max()))
    ax.spines[["top", "right"]].set_visible(False)
    _legend(ax)
    return canvas.figure_of(ax)
