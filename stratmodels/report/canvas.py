"""What the plots share: the axes, plain text, and an axis for an effect."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, require
from stratmodels.report import numbers, styled
from stratmodels.report.style import Style
from stratmodels.report.text import wrap
from stratmodels.tables.labels import positions
from stratmodels.wording import listing

# Text from the data is never read as mathtext or TeX.
PLAIN = {"parse_math": False, "usetex": False}
BLUE, ORANGE, GREEN, GREY = "#0b5c94", "#e69f00", "#009e73", "#777777"
_MAX_TICKS = 8


def axes(ax: Any, size: tuple[float, float]) -> Any:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "Plots")
    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def figure_of(ax: Any) -> Any:
    """The whole figure, even if the axes are in a subfigure."""
    return ax.figure.canvas.figure


def wrapped(text: str, width: int, most_lines: int = 4) -> str:
    lines = wrap(text, width)
    shown = "\n".join(lines[:most_lines])
    return shown + "…" if len(lines) > most_lines else shown


def interval_name(alpha: float, method: str) -> str:
    """Such as "95% CI (Wald)"."""
    name = styled.method(method).in_style(Style(notes="reader"))
    return f"{numbers.level_text(alpha)} CI ({name})"


def choose(index: pd.Index, label: Hashable, argument: str) -> int:
    """The position of the one comparison or group to draw."""
    if label is None and len(index) == 1:
        return 0
    if label is None or (position := int(positions(index, [label])[0])) < 0:
        raise StratModelsError(
            f"This plot shows one {argument} at a time. Pass {argument}= with one of "
            f"{listing(index, len(index))}."
        )
    return position


def tick_text(value: float, _: object = None) -> str:
    value = float(f"{value:.8g}") + 0.0
    return f"{value:,.8g}" if abs(value) > 1e-15 else "0"


def effect_axis(ax: Any, is_ratio: bool, low: float, high: float) -> None:
    """The x axis from `low` to `high`: for ratios logarithmic, with plain ticks."""
    from matplotlib import ticker

    if is_ratio:
        ax.set_xscale("log")
    ax.set_xlim(low, high)
    ticks: Any = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    if is_ratio and high / low > 5:
        powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        ticks = np.outer(10.0**powers, [1, 2, 5]).ravel()
        if ((ticks >= low) & (ticks <= high)).sum() > _MAX_TICKS:
            step = math.ceil(math.log10(high / low) / 5)
            ticks = 10.0 ** powers[powers % step == 0]
    ax.xaxis.set_major_locator(
        ticker.FixedLocator(ticks[(ticks >= low) & (ticks <= high)])
    )
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(tick_text))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
