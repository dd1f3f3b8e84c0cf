"""The bars of an interaction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.interaction import RERI
from stratmodels.reading.design import Exposure
from stratmodels.report import canvas, numbers
from stratmodels.report.canvas import BLUE, GREEN, ORANGE, PLAIN
from stratmodels.report.parts import level_text
from stratmodels.report.plots import legend
from stratmodels.report.style import Style, notes_shown
from stratmodels.report.styled import in_style


def excess_risk(
    factors: Sequence[Exposure],
    ratio: str,
    intervals: FloatArray,
    caution: str,
    ax: Any,
    style: Style,
) -> Any:
    """`intervals` has one group's estimates and 95% limits; `caution` is RERI's."""
    effect, style = intervals[:, 0], replace(style, notes=style.notes or "reader")
    a, b = (
        canvas.wrapped(in_style(level_text(factor, factor.levels[0]), style), 18, 3)
        for factor in factors
    )
    parts = [
        ("Background", np.ones(4), "#cccccc"),
        (f"Excess from {a}", (effect[0] - 1) * np.array([0, 1, 0, 1]), BLUE),
        (f"Excess from {b}", (effect[1] - 1) * np.array([0, 0, 1, 1]), GREEN),
        ("Interaction (RERI)", effect[RERI] * np.array([0, 0, 0, 1]), ORANGE),
    ]
    ax, x = canvas.axes(ax, (6.4, 5.2)), np.arange(4.0)
    # A negative part would hide the one below it, so the parts then stand as steps.
    steps = min(heights.min() for _, heights, _ in parts) < 0
    level, reached, width = np.zeros(4), [0.0], 0.15 if steps else 0.6
    for i, (name, heights, color) in enumerate(parts):
        label, shift = name.replace("\n", " "), (i - 1.5) * width if steps else 0.0
        ax.bar(x + shift, heights, width, level, color=color, label=label)
        level = level + heights
        reached += level.tolist()
    ax.hlines(level, x - 0.3, x + 0.3, color="black", lw=1)
    for position, total in zip(x, level, strict=True):
        _label_total(
            ax, position, total, numbers.estimate(total).in_style(style), beside=steps
        )
    ax.set_xticks(x, ["Neither", f"{a}\nalone", f"{b}\nalone", "Both"], size=9, **PLAIN)
    ax.set(ylabel=ratio.capitalize(), ylim=(1.1 * min(reached), 1.1 * max(reached)))
    ax.set_xlim(-0.5, 3.75 if steps else 3.5)
    reri = in_style(numbers.estimate_text(intervals[RERI], "95% CI "), style)
    footer = " ".join([f"RERI {reri}.", *notes_shown(style, [caution], "reader")])
    ax.set_xlabel(canvas.wrapped(footer, 80), size=9, labelpad=10, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax)
    return canvas.figure_of(ax)


def _label_total(
    ax: Any, position: float, total: float, text: str, beside: bool
) -> None:
    """Steps can rise above their total, whose label then stands at its line's end."""
    style = {"textcoords": "offset points"}
    if beside:
        ax.annotate(text, (position + 0.3, total), (2, 0), va="center", **style)
    else:
        ax.annotate(text, (position, total), (0, 3), ha="center", **style)
