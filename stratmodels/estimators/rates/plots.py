"""The ranked plot of adjusted rates, and the funnel plot of standardized ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.estimators.rates.direct.fit import RateRows, RatesFit
from stratmodels.estimators.rates.indirect.fit import Funnel, SMRFit
from stratmodels.estimators.rates.summary import rates_title
from stratmodels.methods.counts import Array
from stratmodels.report import canvas, numbers
from stratmodels.report.canvas import BLUE, GREY, ORANGE, PLAIN
from stratmodels.wording import counted, label_text

MOST_NAMED = 80
_MOST_FLAGS_NAMED = 30
_RED = "#b2182b"


@dataclass(frozen=True, eq=False)
class Curves:
    """The edges of a funnel, at one level."""

    alpha: float
    expected: Array
    lower: Array
    upper: Array


def ranked_rates(fit: RatesFit, rows: RateRows, ax: Any) -> Any:
    known = np.flatnonzero(~np.isnan(rows.figures[:, 0]))
    order = known[np.argsort(-rows.figures[known, 0], kind="stable")]
    rate, lower, upper = rows.figures[order].T
    named = len(order) <= MOST_NAMED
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
    style = {"ms": size, "color": BLUE, "zorder": 3, "clip_on": False}
    ax.plot(rate[~doubtful], rank[~doubtful], "o", **style)
    if doubtful.any():
        label = "Few events" if rows.method == "gamma" else "Limits in doubt"
        style |= {"color": ORANGE, "mfc": "white", "label": label, "zorder": 2.5}
        ax.plot(rate[doubtful], rank[doubtful], "o", **style)
    if len(fit.data.groups) > 1:
        ax.axvline(fit.overall, color=GREY, ls="--", lw=1, label="All together")
    left = np.fmin(lower, rate).min()
    ax.set_xlim(left - 0.04 * (right - left), right)
    ax.set_ylim(len(order) + 0.7, 0.3)
    if named:
        names = [canvas.wrapped(label_text(x), 32, 1) for x in fit.data.groups[order]]
        ax.set_yticks(rank, names, fontsize=9, **PLAIN)
    else:
        ax.set_ylabel(f"Rank among {len(order):,} populations")
    ax.xaxis.set_major_formatter(canvas.tick_text)
    ax.set_xlabel(_rates_label(fit, rows, len(rows.figures) - len(order)), **PLAIN)
    _finish(ax)
    return canvas.figure_of(ax)


def _right_edge(rate: Array, upper: Array) -> float:
    """One very wide interval must not squeeze the others out of sight."""
    reach = np.fmax(rate, upper)
    widest = 2 * max(rate.max(), np.median(reach))
    right = min(reach.max(), widest)
    return right + 0.04 * (right - rate.min()) or 1.0


def _rates_label(fit: RatesFit, rows: RateRows, left_out: int) -> str:
    lines = [rates_title(fit)]
    detail = f"{numbers.level_text(rows.alpha)} {rows.method} limits"
    lines.append(f"{fit.standard.name}; {detail}" if fit.standard.name else detail)
    if left_out:
        lines.append(f"Not drawn: {counted(left_out, 'population')} without a rate")
    return "\n".join(canvas.wrapped(line, 70) for line in lines)


def funnel(fit: SMRFit, found: Funnel, curves: Sequence[Curves], ax: Any) -> Any:
    """`curves` go from the narrowest funnel to the widest."""
    ax = canvas.axes(ax, (7.5, 5))
    expected, ratio = fit.expected, fit.estimates.effect
    ax.axhline(found.target, color=GREY, lw=1)
    passed = np.sum([found.pvalues < x.alpha for x in curves], axis=0)
    size = 5 if len(ratio) <= MOST_NAMED else 3
    inside = fit.used & (passed == 0)
    ax.plot(expected[inside], ratio[inside], "o", color=BLUE, ms=size, alpha=0.7)
    for depth, curve in enumerate(curves, 1):
        outermost = depth == len(curves)
        level = numbers.level_text(curve.alpha)
        style = {"color": GREY, "lw": 1, "ls": ":" if depth % 2 else "--"}
        ax.plot(curve.expected, curve.upper, label=f"{level} limits", **style)
        ax.plot(curve.expected, curve.lower, **style)
        if (here := passed == depth).any():
            marker, color = ("D", _RED) if outermost else ("s", ORANGE)
            label = f"Exact p < {curve.alpha:g}"
            ax.plot(expected[here], ratio[here], marker, c=color, ms=size, label=label)
    reach = curves[0].expected
    if reach[-1] > 30 * reach[0]:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter("")
    ax.set_xlim(reach[0], reach[-1])
    top = max(np.nanmax(ratio), np.median(curves[-1].upper))
    bottom = min(np.nanmin(ratio), np.median(curves[-1].lower))
    margin = 0.08 * (top - bottom)
    ax.set_ylim(max(bottom - margin, -0.02 * top), top + margin)
    ax.xaxis.set_major_formatter(canvas.tick_text)
    label = "Expected events"
    if left_out := int((~fit.used).sum()):
        label += f"\nNot drawn: {counted(left_out, 'population')} with none"
    ax.set_xlabel(label)
    ax.set_ylabel("Observed over expected (SMR)")
    _name_flagged(ax, fit, found, curves[-1].alpha)
    _finish(ax)
    return canvas.figure_of(ax)


def _name_flagged(ax: Any, fit: SMRFit, found: Funnel, alpha: float) -> None:
    """The most extreme first, leaving out a name that would cover another."""
    flagged = np.flatnonzero(found.pvalues < alpha)
    if len(flagged) > _MOST_FLAGS_NAMED:
        return
    chosen = flagged[np.argsort(found.pvalues[flagged], kind="stable")]
    to_axes = ax.transData + ax.transAxes.inverted()
    taken: list[Array] = []
    for i in chosen:
        point = fit.expected[i], fit.estimates.effect[i]
        place = to_axes.transform(point)
        if any((np.abs(place - other) < (0.15, 0.035)).all() for other in taken):
            continue
        taken.append(place)
        leftward = place[0] > 0.8
        ax.annotate(
            canvas.wrapped(label_text(fit.data.groups[i]), 24, 1),
            point,
            (-6 if leftward else 6, 0),
            textcoords="offset points",
            ha="right" if leftward else "left",
            va="center",
            fontsize=8,
            **PLAIN,
        )


def _finish(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
        ax.legend(ncols=4, frameon=False, fontsize=9, **place)
