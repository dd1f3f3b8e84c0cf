"""The bars of an interaction."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stratmodels.methods.counts import Array
from stratmodels.reading.design import Exposure
from stratmodels.report import canvas, numbers
from stratmodels.report.canvas import BLUE, GREEN, ORANGE, PLAIN
from stratmodels.report.plots import legend
from stratmodels.wording import label_text


def excess_risk(factors: Sequence[Exposure], ratio: str, effect: Array, ax: Any) -> Any:
    """`effect` has one group's rows of the results."""
    a, b = (
        canvas.wrapped(f"{factor.name} = {label_text(factor.levels[0])}", 18, 3)
        for factor in factors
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
    ax.set(ylabel=ratio.capitalize(), ylim=(None, 1.1 * top.max()))
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax)
    return canvas.figure_of(ax)
