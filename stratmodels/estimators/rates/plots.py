"""What the plots of populations share."""

from __future__ import annotations

from typing import Any

from stratmodels.report.canvas import PLAIN

MAX_NAMED = 80


def finish(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
        legend = ax.legend(ncols=4, frameon=False, fontsize=9, **place)
        for text in legend.get_texts():
            text.set(**PLAIN)
