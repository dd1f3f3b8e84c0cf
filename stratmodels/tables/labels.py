"""Finding the strata that users name by label."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.wording import label_text, level_text, listing


def positions(labels: pd.Index, wanted: Iterable[Hashable]) -> IntArray:
    """Where each wanted label stands, or -1. Its printed form names a label too."""
    exact = {label: i for i, label in enumerate(labels)}
    printed = {
        write(label): i
        for write in (level_text, label_text)
        for label, i in exact.items()
    }
    return np.array(
        [exact.get(key, printed.get(label_text(key), -1)) for key in wanted], dtype=int
    )


def find_name(name: Hashable, names: Iterable[Hashable]) -> Hashable | None:
    """The one of `names` that is this name, in any letter case."""
    names = list(names)
    alike = [x for x in names if str(x).casefold() == str(name).strip().casefold()]
    if name is None or name in names:
        return name
    return alike[0] if len(alike) == 1 else None


def in_order_of(labels: pd.Index, given: pd.Series) -> pd.Series:
    """With its index's levels in the order of the strata's, if they share names."""
    theirs = list(given.index.names)
    order = [find_name(name, theirs) for name in labels.names]
    if (
        len(theirs) < 2
        or None in order
        or not len(set(order)) == len(order) == len(theirs)
    ):
        return given
    return given.reorder_levels([theirs.index(name) for name in order])


def weights_by_label(
    argument: str, given: Mapping[Hashable, float] | pd.Series, labels: pd.Index
) -> FloatArray:
    """A weight for each label. Keys that name no stratum must have weight 0."""
    if isinstance(given, pd.Series):
        given = in_order_of(labels, given)
    keys = list(given.keys())
    values = [value for _, value in given.items()]
    numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce")
    weights = numbers.to_numpy(dtype=float, na_value=np.nan)
    for key, value, weight in zip(keys, values, weights, strict=True):
        if not 0 <= weight < np.inf:
            raise StratModelsError(
                f"{argument} gives stratum '{label_text(key)}' the weight {value!r}. "
                "Weights must be finite numbers, 0 or more."
            )
    found = positions(labels, keys)
    times = np.bincount(found[found >= 0], minlength=len(labels))
    unknown = [k for k, i, w in zip(keys, found, weights, strict=True) if i < 0 < w]
    for wrong, problem in (
        (times == 0, "has no weight for"),
        (times > 1, "has several weights for"),
    ):
        if wrong.any():
            raise StratModelsError(
                f"{argument} {problem} stratum {listing(labels[wrong], wrong.sum())}. "
                "Give each stratum one weight (0 leaves it out); the labels given are "
                f"{listing(keys, len(keys)) or 'none'}."
            )
    if unknown:
        raise StratModelsError(
            f"{argument} gives weight to {listing(unknown, len(unknown))}, which the "
            "data have no stratum for. Ignoring that would change the population: "
            "remove it from the mapping if that is what you mean."
        )
    if not weights.any():
        raise StratModelsError(f"{argument} has only zeros. Give a positive weight.")
    ordered = np.zeros(len(labels))
    ordered[found[found >= 0]] = weights[found >= 0]
    return ordered
