"""Which rows a forest plot keeps when it cannot show all, and in which order."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.report import styled
from stratmodels.report.forest_plot.record import SQUARE, Forest
from stratmodels.report.outline import index_of_keys
from stratmodels.report.style import Style
from stratmodels.wording import label_text


def ordinary(rows: pd.DataFrame) -> BoolArray:
    """The rows that are not pooled from others."""
    if "mark" not in rows:
        return np.ones(len(rows), dtype=bool)
    return (rows["mark"] == SQUARE).to_numpy()


def kept_rows(forest: Forest, most: int | None) -> pd.DataFrame:
    """The pooled rows and at most `most` others, in their own order."""
    rows, plain = forest.rows, ordinary(forest.rows)
    if most is None or plain.sum() <= most:
        return rows
    candidates = rows[plain]
    if forest.strata:
        # A stratum that lacks a group has nothing to draw, whatever its size.
        sizes = _sizes(candidates)
        best: IntArray = np.lexsort((-sizes.sum(axis=1), sizes.min(axis=1) == 0))[:most]
    else:
        best = np.argsort(_evidence(candidates, forest.is_ratio), kind="stable")
        if forest.together and rows.index.nlevels > 1:
            best = _whole_headings(best, _codes(candidates.index, -1), most)
    kept = ~plain
    kept[np.flatnonzero(plain)[best[:most]]] = True
    return rows[kept]


def cut_sentence(forest: Forest, shown: int, total: int, verb: str) -> str:
    if forest.strata:
        return (
            f"The {shown:,} largest strata, of {total:,}, are {verb}. They were chosen "
            "by size, whatever their results; the pooled estimates use all strata."
        )
    known = "evidence" in forest.rows or "pvalue" in forest.rows
    basis = (
        "the smallest p-values"
        if known
        else "confidence intervals farthest from no effect"
    )
    others = (
        ", and the arms or subgroups that go with them if there is room"
        if forest.together
        else ""
    )
    return (
        f"{shown:,} comparisons, of {total:,}, are {verb}: those with the strongest "
        f"evidence ({basis}){others}. Effects chosen in this way tend to be overstated."
    )


def sorted_in_style(
    forest: Forest, rows: pd.DataFrame, sort: str | None, style: Style
) -> pd.DataFrame:
    if sort != "label" or not style.labels or "labels" not in rows:
        return sorted_rows(rows, sort, forest)
    keys = [tuple(styled.in_style(x, style) for x in key) for key in rows["labels"]]
    labelled = rows.assign(position=range(len(rows))).set_axis(index_of_keys(keys))
    labelled = sorted_rows(labelled, sort, forest)
    return rows.iloc[labelled["position"]]


def sorted_rows(rows: pd.DataFrame, sort: str | None, forest: Forest) -> pd.DataFrame:
    """Rows stay under their headings, which go by their first row."""
    if sort is None:
        return rows
    if sort == "label":
        levels = map(rows.index.get_level_values, range(rows.index.nlevels))
        keys = [[label_text(x).casefold() for x in level] for level in levels]
        order = np.lexsort(keys[::-1])
    else:
        order = np.argsort(_sort_key(rows, sort, forest.is_ratio), kind="stable")
    rank = np.argsort(order)
    plain = ordinary(rows)
    rank[~plain] = len(rows) if plain[0] or forest.strata else -1
    tiers = []
    for depth in range(1, rows.index.nlevels):
        codes = _codes(rows.index, depth)
        tiers += [pd.Series(rank).groupby(codes).transform("min").to_numpy(), codes]
    if not (forest.doses and tiers):
        tiers.append(rank)
    return rows.iloc[np.lexsort(tiers[::-1])]


def _sort_key(rows: pd.DataFrame, sort: str, is_ratio: bool) -> FloatArray:
    if sort == "pvalue":
        return _evidence(rows, is_ratio)
    if sort == "size":
        return -_sizes(rows).sum(axis=1)
    effect = rows["effect"].to_numpy(dtype=float)
    return effect if sort == "effect" else -effect


def _sizes(rows: pd.DataFrame) -> FloatArray:
    size = "time" if "time_exposed" in rows else "n"
    if f"{size}_exposed" not in rows:
        raise StratModelsError(
            "sort='size' needs the sizes of the groups, which these rows lack. Use "
            "sort='effect'."
        )
    names = [f"{size}_exposed", f"{size}_unexposed"]
    return rows[names].to_numpy(dtype=float, na_value=np.nan)


@quiet
def _evidence(rows: pd.DataFrame, is_ratio: bool) -> FloatArray:
    """Smallest for the strongest evidence, and NaN where there is none."""
    for name in ("evidence", "pvalue"):
        if name in rows:
            return rows[name].to_numpy(dtype=float, na_value=np.nan)
    intervals = rows[["effect", "lower", "upper"]].to_numpy(dtype=float)
    effect, lower, upper = (np.log(intervals) if is_ratio else intervals).T
    nearer = np.where(effect > 0, lower, upper)
    # The share of the way from the estimate to no effect that the limits span.
    spanned = 1 - nearer / effect
    return np.where(np.isinf(effect) & (nearer * effect > 0), 0, spanned)


def _codes(index: pd.MultiIndex, depth: int) -> IntArray:
    """Numbers the headings made of the first `depth` levels, as they first appear."""
    return pd.factorize(pd.MultiIndex.from_arrays(index.codes[:depth]))[0]


def _whole_headings(best: IntArray, heading: IntArray, most: int) -> IntArray:
    """Headings go by their best row, and are split only if too long to fit at all."""
    place, in_order = pd.factorize(heading[best])
    best = best[np.argsort(place, kind="stable")]
    sizes = np.bincount(heading)[in_order]
    whole = np.searchsorted(np.cumsum(sizes), most, side="right")
    return best if sizes[whole] > most else best[: sizes[:whole].sum()]
