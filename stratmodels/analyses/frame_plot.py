"""`plot_forest`: the forest plot of a frame of estimates, such as `compare` gives."""

from __future__ import annotations

from typing import Any

import pandas as pd

from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.of_frame import forest_of_frame


def plot_forest(
    frame: pd.DataFrame,
    *,
    measure: str | None = None,
    alpha: float | None = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw a frame of estimates as a forest plot.

    The ``plot_forest`` of results and of an `EffectTable` takes the same options.

    Parameters
    ----------
    frame : DataFrame
        With ``effect``, ``lower`` and ``upper``, as from `compare`,
        `EffectTable.to_frame` or any result's ``summary_frame``. Its index labels the
        rows, and all but the last level of a MultiIndex are headings.
    measure : str, optional
        Such as ``"rr"`` or ``"hazard_ratio"``, if the frame does not say. A name that
        ends in "ratio" gets a logarithmic axis.
    alpha : float, optional
        The alpha of the confidence intervals, if the frame does not say. It only labels
        their column.
    ax : matplotlib Axes, optional
        The plot and its text columns stay within these axes.
    sort : {"effect", "-effect", "pvalue", "size", "label"}, optional
        ``"-effect"`` and ``"size"`` put the largest first. Rows stay under their
        headings.
    max_rows : int or None
        60 by default. A longer plot keeps the comparisons with the strongest evidence,
        or the largest strata, and says so. None draws all, up to 1,000.
    columns : list of str, optional
        The columns of text: ``"counts"``, ``"risks"`` or ``"rates"`` before the axis;
        after it ``"effect"``, ``"weight"``, ``"pvalue"``, ``"interaction_pvalue"``,
        or any other column of the frame.
    xlim : (low, high), optional
        In the units of the axis. Whatever lies beyond ends in an arrow.
    xticks : list of float, optional
    xlabel, title : str, optional
    directions : (str, str), optional
        Labels for the two sides of no effect: ``("Favours drug", "Favours placebo")``.
    footer : bool
        False drops all text under the plot, the cautions included.
    crude : bool, optional
        Whether a fit's plot has its crude row. By default it has, unless the fit has
        random effects.
    style : Style, optional
        The labels, digits and notes to use. By default the notes leave out the advice.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> frame = st.compare({"Crude": res.crude, "Adjusted for age": res})
    >>> figure = st.plot_forest(frame, xlim=(0.5, 10))
    """
    return draw_forest(forest_of_frame(frame, measure, alpha), options, ax)
