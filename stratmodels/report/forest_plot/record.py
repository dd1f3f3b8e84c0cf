"""What a forest plot shows, and the choices that its user has."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag, check_option, check_whole
from stratmodels.report.style import PLAIN, Style, checked_style

MAX_ROWS = 60
# No page holds more, and the figure's memory grows with them.
ROW_LIMIT = 1000
# The values of the column "mark": an ordinary row, a pooled one, a crude one, and a
# prediction interval.
SQUARE, DIAMOND, HOLLOW, BAR = "square", "diamond", "hollow", "bar"
_SORTS = ("effect", "-effect", "pvalue", "size", "label")


@dataclass(frozen=True, eq=False)
class Forest:
    """Estimates and the words around them.

    All but the last level of the index of `rows` are headings. Its columns are
    ``effect``, ``lower`` and ``upper``, in the units of the axis, and any of these:

    - the counts, risks or rates of both groups, named as in `EffectTable.to_frame`;
    - ``pvalue``, ``interaction_pvalue``, ``weight_percent``;
    - ``reason`` and ``caution``, which become footnotes;
    - ``evidence``, a p-value that decides in place of ``pvalue`` which rows are kept;
    - ``reference``, the label of the unexposed, to give them a row of their own;
    - ``labels``, the texts of the row's key, for a style to write;
    - ``mark``. Rows that are not a `SQUARE` are never cut and never sorted.
    """

    rows: pd.DataFrame
    is_ratio: bool
    axis_label: str
    # Such as "95%"; empty if the level of the limits is not known.
    level: str = ""
    label_header: str = ""
    exposed: str = "Exposed"
    unexposed: str = "Unexposed"
    # The columns of text, unless the user chooses others.
    columns: tuple[str, ...] = ("counts", "effect")
    # Strata are chosen by size, and other rows by their evidence.
    strata: bool = False
    # Whether rows under one heading are kept or cut together.
    together: bool = False
    # Whether the last level of the index is doses, which sorting leaves in order.
    doses: bool = False
    # Whether the estimates are percentage points.
    points: bool = False
    # Whether the risks are a survey's, beside unweighted counts.
    weighted: bool = False
    # Whether the `HOLLOW` rows are drawn, unless the user chooses.
    crude: bool = True
    # Messages are notes, which a style may cut. Other texts say what is drawn.
    footer: tuple[str, ...] = ()


@dataclass(frozen=True)
class Options:
    """The keywords that `stratmodels.plot_forest` documents."""

    sort: str | None = None
    max_rows: int | None = MAX_ROWS
    columns: Sequence[str] | None = None
    xlim: Sequence[float] | None = None
    xticks: Sequence[float] | None = None
    xlabel: str | None = None
    directions: Sequence[str] | None = None
    title: str | None = None
    footer: bool = True
    crude: bool | None = None
    style: Style = PLAIN

    @classmethod
    def checked(cls, given: Mapping[str, Any], is_ratio: bool) -> Options:
        names = [field.name for field in fields(cls)]
        for name in given:
            check_option("option", name, names, at="for a forest plot")
        options = cls(**given)
        check_flag("footer", options.footer)
        if options.crude is not None:
            check_flag("crude", options.crude)
        check_sort(options.sort)
        if options.max_rows is not None:
            check_whole("max_rows", options.max_rows, 1)
        xlim = _positions("xlim", options.xlim, is_ratio)
        if xlim is not None and len(xlim) != 2:
            raise StratModelsError(f"xlim={options.xlim!r} must be (low, high).")
        directions = _texts("directions", options.directions)
        if directions is not None and len(directions) != 2:
            raise StratModelsError(
                "directions= takes the labels of the left and the right side, such "
                "as ('Favours drug', 'Favours placebo')."
            )
        return replace(
            options,
            xlim=xlim,
            xticks=_positions("xticks", options.xticks, is_ratio),
            columns=_texts("columns", options.columns),
            directions=directions,
            style=checked_style(options.style),
        )


def check_sort(sort: object) -> None:
    if sort is not None:
        check_option("sort", sort, _SORTS)


def _texts(name: str, given: Any) -> list[str] | None:
    if given is None:
        return None
    texts = list(given) if pd.api.types.is_list_like(given) else [given]
    if not all(isinstance(text, str) for text in texts):
        raise StratModelsError(f"{name}={given!r} must be a list of texts.")
    return texts


def _positions(name: str, given: Any, is_ratio: bool) -> list[float] | None:
    if given is None:
        return None
    try:
        values = [float(value) for value in given]
    except (TypeError, ValueError):
        values = [math.nan]
    edges = [0 if is_ratio else -math.inf, *values, math.inf]
    if not values or not all(np.less(edges[:-1], edges[1:])):
        kind = "numbers above 0, as a ratio's axis is logarithmic"
        raise StratModelsError(
            f"{name}={given!r} must be increasing, finite "
            f"{kind if is_ratio else 'numbers'}."
        )
    return values
