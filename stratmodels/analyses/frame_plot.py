"""`plot_forest`: the forest plot of a frame of estimates, such as `compare` gives."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.analyses.presentation import index_of_keys
from stratmodels.errors import StratModelsError, check_alpha
from stratmodels.methods.measures import MEASURES
from stratmodels.report import numbers
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.record import Forest
from stratmodels.report.level_names import term_name
from stratmodels.wording import label_text, listing

_INTERVAL = ["effect", "lower", "upper"]
_OTHER_RATIOS = {"s": "synergy index", "win odds": "win odds"}
# The measures whose names do not end in "ratio" or "difference".
_TITLES = {
    **{measure.short: measure.title for measure in MEASURES},
    **_OTHER_RATIOS,
    "multiplicative": "multiplicative interaction ratio",
    "reri": "RERI",
    "ap": "attributable proportion",
}
_GROUPS = [
    {
        f"{name}_{group}"
        for name in ("events", size)
        for group in ("exposed", "unexposed")
    }
    for size in ("n", "time")
]


def plot_forest(
    frame: pd.DataFrame,
    *,
    measure: str | None = None,
    alpha: float | None = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw a frame of estimates as a forest plot.

    `Results.plot_forest` and `EffectTable.plot_forest` take the same options.

    Parameters
    ----------
    frame : DataFrame
        With ``effect``, ``lower`` and ``upper``, as from `compare`,
        `EffectTable.to_frame` or `Results.summary_frame`. Its index labels the rows,
        and all but the last level of a MultiIndex are headings.
    measure : str, optional
        Such as ``"rr"`` or ``"hazard_ratio"``, if the frame does not say. A name that
        ends in "ratio" gets a logarithmic axis.
    alpha : float, optional
        The alpha that the limits were made with, if the frame does not say. It only
        labels their column.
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

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import stratmodels as st
    >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    >>> frame = st.compare({"Crude": res.crude, "Adjusted for age": res})
    >>> figure = st.plot_forest(frame, xlim=(0.5, 10))
    """
    rows = _checked(frame)
    measures = _measures(frame, measure)
    kinds = {x.endswith("ratio") or x in _OTHER_RATIOS.values() for x in measures}
    if len(kinds) > 1:
        raise StratModelsError(
            f"The frame has {listing(measures, len(measures))}, but ratios and "
            "differences cannot share an axis. Draw one kind at a time, as with "
            f"frame[frame['measure'] == {frame['measure'].iloc[0]!r}]."
        )
    is_ratio = kinds.pop()
    if is_ratio and (rows[_INTERVAL] < 0).any(axis=None):
        raise StratModelsError(
            f"The frame has negative values, which a {measures[0]} cannot take. If "
            "they are logarithms, apply np.exp first; or correct measure=."
        )
    columns: tuple[str, ...] = ("counts", "effect", "pvalue", "interaction_pvalue")
    label = measures[0][0].upper() + measures[0][1:]
    if len(measures) > 1:
        columns, label = ("measure", *columns), "Ratio" if is_ratio else "Difference"
        rows["measure"] = rows["measure"].map(_title)
    alpha = frame.attrs.get("alpha") if alpha is None else alpha
    forest = Forest(
        rows=_labelled(rows),
        is_ratio=is_ratio,
        axis_label=label,
        level="" if alpha is None else numbers.level_text(check_alpha(alpha)),
        label_header=", ".join(str(x) for x in frame.index.names if x is not None),
        columns=columns,
    )
    return draw_forest(forest, options, ax)


def _checked(frame: Any) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        raise StratModelsError(
            f"plot_forest() takes a DataFrame, not {type(frame).__name__}. Results and "
            "tables have a plot_forest() method; for several fits, pass "
            "st.compare(fits)."
        )
    if lacking := [name for name in _INTERVAL if name not in frame]:
        raise StratModelsError(
            f"The frame has no column {listing(lacking, len(lacking))}. It needs "
            "'effect', 'lower' and 'upper': rename its columns to those."
        )
    if frame.empty or not frame.columns.is_unique:
        problem = "has no rows" if frame.empty else "has two columns of one name"
        raise StratModelsError(f"The frame {problem}. Check how it was made.")
    # These names have a meaning in the plot's record that a caller cannot intend.
    rows = frame.drop(columns=["mark", "evidence", "reference"], errors="ignore")
    if not any(names <= set(rows.columns) for names in _GROUPS):
        rows = rows.drop(columns=[x for x in rows if str(x).endswith("exposed")])
    for name in [x for x in (*_INTERVAL, "pvalue", "weight_percent") if x in rows]:
        try:
            rows[name] = rows[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise StratModelsError(
                f"The column {name!r} must hold numbers. Convert it with pd.to_numeric."
            ) from None
    if (crossed := rows["lower"] > rows["upper"]).any():
        raise StratModelsError(
            f"'lower' exceeds 'upper' for {listing(rows.index[crossed], crossed.sum())}"
            ". Swap the two columns."
        )
    return rows


def _measures(frame: pd.DataFrame, given: str | None) -> list[str]:
    if given is None and "measure" in frame:
        return list(dict.fromkeys(map(_title, frame["measure"])))
    if (name := given or frame.attrs.get("measure")) is None:
        raise StratModelsError(
            "The frame does not say what its effects are. Pass measure=, such as "
            "measure='rr' or measure='rd'."
        )
    return [_title(name)]


def _title(measure: Hashable) -> str:
    text = str(measure).lower().replace("_", " ")
    title = _TITLES.get(text, text)
    if title not in _TITLES.values() and not title.endswith(("ratio", "difference")):
        raise StratModelsError(
            f"It is not clear which value of measure={measure!r} means no effect. Pass "
            "measure= with a name that ends in 'ratio' or 'difference', such as "
            "'hazard_ratio'."
        )
    return title


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """`compare`'s terms become headings, so that the models stand side by side."""
    crossed = rows.index.nlevels > 1
    keys = [tuple(map(_plain, key if crossed else (key,))) for key in rows.index]
    if "term" not in rows or rows["term"].map(_plain).nunique() == 1:
        return rows.set_axis(index_of_keys(keys))
    keys = [(_plain(term), *key) for term, key in zip(rows["term"], keys, strict=True)]
    rows = rows.set_axis(index_of_keys(keys))
    return rows.iloc[rows.index.codes[0].argsort(kind="stable")]


def _plain(label: Hashable) -> str:
    if isinstance(label, tuple):
        return label_text(tuple(map(_plain, label)))
    return term_name(label)
