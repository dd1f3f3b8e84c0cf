"""Stacked bars of an outcome's distribution in each group."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import canvas
from stratmodels.report.canvas import PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_BARS = 60
MAX_OUTCOMES = 200
_MAX_IN_LEGEND = 12
_LEGEND_COLUMNS = 70
# A narrower share of a bar has no room for its figure.
_LABELLED_SHARE = 0.06


class Bars(NamedTuple):
    labels: Sequence[str]
    # (bars, outcomes)
    counts: FloatArray
    # Bars come in runs of this many, one for each exposure level.
    run: int
    outcomes: Sequence[str]
    outcome_name: str
    exposure_name: str
    ordered: bool
    caption: str


def check_size(n_bars: int, n_outcomes: int) -> None:
    if n_bars > MAX_BARS:
        raise StratModelsError(
            f"The plot would have {n_bars:,} bars, and takes at most {MAX_BARS}. "
            "Leave out strata=True, pick one by= group with group=, or merge levels."
        )
    if n_outcomes > MAX_OUTCOMES:
        raise StratModelsError(
            f"The outcome has {n_outcomes:,} values, and stacked bars take at most "
            f"{MAX_OUTCOMES}. Bin it with pd.cut() in the formula."
        )


def stacked(bars: Bars, ax: Axes | None) -> Figure:
    n_bars, n_outcomes = bars.counts.shape
    y = np.arange(n_bars) + 0.5 * (np.arange(n_bars) // bars.run)
    axes = canvas.axes(ax, (7.5, 1.9 + 0.42 * (y[-1] + 1)))
    sizes = bars.counts.sum(axis=1)
    shares = bars.counts / np.maximum(sizes, 1)[:, None]
    starts, handles = shares.cumsum(axis=1) - shares, []
    edge = 0.6 if n_outcomes <= _MAX_IN_LEGEND else 0
    for j, color in enumerate(_colors(n_outcomes, bars.ordered)):
        width, left = 100 * shares[:, j], 100 * starts[:, j]
        handles.append(axes.barh(y, width, 0.8, left, color=color, ec="white", lw=edge))
        ink = "black" if color[:3] @ [0.3, 0.59, 0.11] > 0.55 else "white"
        for i in np.flatnonzero(shares[:, j] >= _LABELLED_SHARE):
            style = {"ha": "center", "va": "center", "size": 8, "color": ink}
            axes.text(left[i] + width[i] / 2, y[i], f"{width[i]:.0f}%", **style)
    names = [
        f"{canvas.wrapped(label, 32, 2)} (n = {size:,.0f})"
        for label, size in zip(bars.labels, sizes, strict=True)
    ]
    axes.set_yticks(y, names, **PLAIN)
    axes.set(xlim=(0, 100), ylim=(y[-1] + 0.6, -0.6))
    axes.set_xlabel(canvas.wrapped(bars.caption, 60), **PLAIN)
    axes.set_ylabel(canvas.wrapped(bars.exposure_name, 24, 2), **PLAIN)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    _legend(axes, handles, bars)
    return canvas.figure_of(axes)


def _colors(size: int, ordered: bool) -> FloatArray:
    """Darker is higher, so that the order survives printing in grey."""
    from matplotlib import colormaps

    if ordered:
        return colormaps["YlGnBu"](np.linspace(0.12, 0.92, size))
    if size <= 20:
        return colormaps["tab10" if size <= 10 else "tab20"](np.arange(size))
    return colormaps["turbo"](np.linspace(0, 1, size))


def _legend(ax: Axes, handles: list, bars: Bars) -> None:
    shown = list(range(len(handles)))
    if bars.ordered and len(shown) > _MAX_IN_LEGEND:
        shown = np.linspace(0, len(handles) - 1, 6).round().astype(int).tolist()
    texts = [canvas.wrapped(bars.outcomes[j], 22, 2) for j in shown]
    widest = max(len(line) for text in texts for line in text.split("\n")) + 5
    ncols = min(len(texts), _LEGEND_COLUMNS // widest)
    # Matplotlib fills a legend by columns, and a scale is read along rows.
    order = np.argsort(np.arange(len(texts)) % ncols, kind="stable")
    legend = ax.legend(
        [handles[shown[i]] for i in order],
        [texts[i] for i in order],
        title=canvas.wrapped(bars.outcome_name, 60, 1),
        ncols=ncols,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        fontsize=9,
        handlelength=1.2,
        columnspacing=1.2,
    )
    for text in (*legend.get_texts(), legend.get_title()):
        text.set(**PLAIN)
