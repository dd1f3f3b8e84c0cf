"""The funnel plot of standardized ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.estimators.rates.indirect.funnel import Funnel
from stratmodels.estimators.rates.plots import MAX_NAMED, finish
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.report import canvas, numbers, styled
from stratmodels.report.canvas import BLUE, GREY, ORANGE, PLAIN
from stratmodels.report.style import Style, notes_shown
from stratmodels.wording import counted

_MAX_FLAGS_NAMED = 30
_RED = "#b2182b"


@dataclass(frozen=True, eq=False)
class Curves:
    """The edges of a funnel, at one level."""

    alpha: float
    expected: FloatArray
    lower: FloatArray
    upper: FloatArray


def funnel(
    fit: SMRFit, found: Funnel, curves: Sequence[Curves], ax: Any, style: Style
) -> Any:
    """`curves` go from the narrowest funnel to the widest."""
    ax = canvas.axes(ax, (7.5, 5))
    expected, ratio = fit.expected, fit.estimates.effect
    ax.axhline(found.target, color=GREY, lw=1)
    passed = np.sum([found.pvalues < x.alpha for x in curves], axis=0)
    size = 5 if len(ratio) <= MAX_NAMED else 3
    inside = fit.used & (passed == 0)
    ax.plot(expected[inside], ratio[inside], "o", color=BLUE, ms=size, alpha=0.7)
    for depth, curve in enumerate(curves, 1):
        outermost = depth == len(curves)
        level = numbers.level_text(curve.alpha)
        stroke = {"color": GREY, "lw": 1, "ls": ":" if depth % 2 else "--"}
        ax.plot(curve.expected, curve.upper, label=f"{level} control limits", **stroke)
        ax.plot(curve.expected, curve.lower, **stroke)
        if (here := passed == depth).any():
            marker, color = ("D", _RED) if outermost else ("s", ORANGE)
            label = f"{'p' if found.tau2 else 'Exact p'} < {curve.alpha:g}"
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
    for note in notes_shown(style, found.notes(), "reader"):
        label += f"\n{canvas.wrapped(note, 80)}"
    ax.set_xlabel(label, **PLAIN)
    ax.set_ylabel("Observed over expected (SMR)")
    _name_flagged(ax, fit, found, curves[-1].alpha, style)
    finish(ax)
    return canvas.figure_of(ax)


def _name_flagged(
    ax: Any, fit: SMRFit, found: Funnel, alpha: float, style: Style
) -> None:
    """The most extreme first, leaving out a name that would cover another."""
    flagged = np.flatnonzero(found.pvalues < alpha)
    if len(flagged) > _MAX_FLAGS_NAMED:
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
            canvas.wrapped(
                styled.row(fit.data.groups, fit.data.groups[i]).in_style(style), 24, 1
            ),
            point,
            (-6 if leftward else 6, 0),
            textcoords="offset points",
            ha="right" if leftward else "left",
            va="center",
            fontsize=8,
            **PLAIN,
        )
