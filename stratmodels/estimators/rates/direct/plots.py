"""The ranked plot of adjusted rates."""

from __future__ import annotations

from typing import Any

import numpy as np

from stratmodels.estimators.rates.direct.fit import RateRows, RatesFit
from stratmodels.estimators.rates.direct.summary import rates_title
from stratmodels.estimators.rates.plots import MAX_NAMED, finish
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import canvas, styled
from stratmodels.report.canvas import BLUE, GREY, ORANGE, PLAIN
from stratmodels.report.style import Style, name_label
from stratmodels.report.styled import in_style
from stratmodels.wording import counted


def ranked_rates(fit: RatesFit, rows: RateRows, ax: Any, style: Style) -> Any:
    known = np.flatnonzero(~np.isnan(rows.intervals[:, 0]))
    order = known[np.argsort(-rows.intervals[known, 0], kind="stable")]
    rate, lower, upper = rows.intervals[order].T
    named = len(order) <= MAX_NAMED
    ax = canvas.axes(ax, (7, max(2.2, 1.6 + 0.2 * len(order)) if named else 6))
    rank = np.arange(1, len(order) + 1)
    right = _right_edge(rate, upper)
    width, size, shade = (
        (1.3, 5, 1.0) if named else (0.5, 2, min(0.5, 300 / len(order)))
    )
    ax.hlines(rank, lower, np.minimum(upper, right), BLUE, lw=width, alpha=shade)
    if (beyond := upper > right).any():
        edge = np.full(beyond.sum(), right)
        ax.plot(edge, rank[beyond], ">", color=BLUE, ms=size, clip_on=False)
    doubtful = rows.cautions[order] != ""
    dots = {"ms": size, "color": BLUE, "zorder": 3, "clip_on": False}
    ax.plot(rate[~doubtful], rank[~doubtful], "o", **dots)
    if doubtful.any():
        dots |= {
            "color": ORANGE,
            "mfc": "white",
            "label": doubt_label(rows),
            "zorder": 2.5,
        }
        ax.plot(rate[doubtful], rank[doubtful], "o", **dots)
    if len(fit.data.groups) > 1:
        ax.axvline(fit.overall, color=GREY, ls="--", lw=1, label="All together")
    left = np.fmin(lower, rate).min()
    ax.set_xlim(left - 0.04 * (right - left), right)
    ax.set_ylim(len(order) + 0.7, 0.3)
    if named:
        groups = fit.data.groups
        texts = [styled.row(groups, x).in_style(style) for x in groups[order]]
        names = [canvas.wrapped(text, 32, 1) for text in texts]
        ax.set_yticks(rank, names, fontsize=9, **PLAIN)
    else:
        ax.set_ylabel(f"Rank among {len(order):,} populations")
    ax.xaxis.set_major_formatter(canvas.tick_text)
    lines = [in_style(rates_title(fit), style), *details(fit, rows, style)]
    ax.set_xlabel("\n".join(canvas.wrapped(x, 70) for x in lines), **PLAIN)
    finish(ax)
    return canvas.figure_of(ax)


def _right_edge(rate: FloatArray, upper: FloatArray) -> float:
    """One very wide interval must not squeeze the others out of sight."""
    reach = np.fmax(rate, upper)
    widest = 2 * max(rate.max(), np.median(reach))
    right = min(reach.max(), widest)
    return right + 0.04 * (right - rate.min() or right) or 1.0


def doubt_label(rows: RateRows) -> str:
    return "Few events" if rows.only_few_events else "Has a caution"


def details(fit: RatesFit, rows: RateRows, style: Style) -> list[str]:
    """The strata, the standard, the kind of interval, and what is not drawn."""
    interval = canvas.interval_name(rows.alpha, rows.method)
    lines = [f"{fit.standard.name}; {interval}" if fit.standard.name else interval]
    if names := [name_label(style, name) for name in fit.data.stratifiers]:
        lines[0] = f"Adjusted for {', '.join(names)}; {lines[0]}"
    if left_out := int(np.isnan(rows.intervals[:, 0]).sum()):
        lines.append(f"Not drawn: {counted(left_out, 'population')} without a rate")
    return lines
