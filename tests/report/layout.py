"""Reading a figure's text, and checking that none is clipped or overlaps."""

import numpy as np
from matplotlib.text import Text


def visible_texts(figure):
    figure.draw_without_rendering()
    unseen = set()
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = axis.get_major_ticks() if axis.get_visible() else []
        shown = {tick.label1 for tick in ticks if low <= tick.get_loc() <= high}
        unseen |= {tick.label1 for tick in axis.majorTicks} - shown
    found = figure.findobj(Text)
    return [x for x in found if x.get_text() and x.get_visible() and x not in unseen]


def strings(figure):
    """The texts of the first axes as they were written: column by column."""
    return [x.get_text() for x in figure.axes[0].texts if x.get_text()]


def prose(figure):
    return " ".join(" ".join(strings(figure)).split())


def check_layout(figure):
    texts = visible_texts(figure)
    boxes = np.array([text.get_window_extent().extents for text in texts])
    starts, ends = boxes[:, :2], boxes[:, 2:]
    outside = (starts < 0).any(axis=1) | (ends > figure.bbox.size).any(axis=1)
    assert not [texts[i] for i in np.flatnonzero(outside)]
    meet = ((starts[:, None] < ends) & (ends[:, None] > starts)).all(axis=-1)
    assert not [(texts[i], texts[j]) for i, j in np.argwhere(np.triu(meet, 1))]
