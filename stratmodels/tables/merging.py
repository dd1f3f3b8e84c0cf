"""Which strata to join. Each plan is new labels and a new code for each old stratum."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import IntArray
from stratmodels.methods.counts import Counts
from stratmodels.tables.labels import positions
from stratmodels.wording import MAX_LISTED, label_text, listing


def plan_by_label(
    labels: pd.Index, codes: IntArray, groups: Mapping[Hashable, Iterable[Hashable]]
) -> tuple[pd.Index, IntArray]:
    """Each merged stratum takes the place of its first member."""
    if not isinstance(groups, Mapping):
        raise StratModelsError("merge() takes a mapping {new label: [old labels]}.")
    leader = np.arange(len(labels))
    names = list(labels)
    taken: set[int] = set()
    for new, members in groups.items():
        old = list(members) if pd.api.types.is_list_like(members) else []
        if not old:
            raise StratModelsError(
                f"merge() needs a list of old labels for {new!r}, not {members!r}."
            )
        found = positions(labels, old)
        for label, position in zip(old, found, strict=True):
            if position < 0:
                raise StratModelsError(
                    f"There is no stratum {label!r} to merge. The strata are "
                    f"{listing(labels, len(labels))}."
                )
            if position in taken:
                raise StratModelsError(
                    f"Stratum {label!r} is listed twice. Merge each stratum once."
                )
            taken.add(position)
        leader[found] = found.min()
        names[found.min()] = new
    kept, new_code = np.unique(leader, return_inverse=True)
    return _index([names[i] for i in kept], labels), new_code[codes]


def plan_sparse(
    counts: Counts, labels: pd.Index, codes: IntArray
) -> tuple[pd.Index, IntArray]:
    """In each group, join neighbours from the first on until no cell is zero."""
    n_groups, width = codes.shape
    filled = np.stack(counts.cells).reshape(
        -1, n_groups, len(counts.a) // n_groups, width
    )
    position = np.where(filled > 0, np.arange(width), width)
    next_filled = np.minimum.accumulate(position[..., ::-1], axis=-1)[..., ::-1]
    # A run that starts at column k has no zero once it reaches column run_end[k].
    run_ends = next_filled.max(axis=(0, 2))
    runs_by_group = [
        _runs(row[row >= 0].tolist(), ends.tolist())
        for row, ends in zip(codes, run_ends, strict=True)
    ]
    all_runs = sorted({run for runs in runs_by_group for run in runs})
    code_of = {run: code for code, run in enumerate(all_runs)}
    new_codes = np.full(codes.shape, -1)
    for row, runs in zip(new_codes, runs_by_group, strict=True):
        members = [code_of[run] for run in runs for _ in run]
        row[: len(members)] = members
    old = list(labels)
    names = [_run_label([old[i] for i in run]) for run in all_runs]
    return _index(names, labels), new_codes


def _runs(strata: list[int], run_end: list[int]) -> list[tuple[int, ...]]:
    runs: list[tuple[int, ...]] = []
    start = 0
    while start < len(strata) and run_end[start] < len(strata):
        runs.append(tuple(strata[start : run_end[start] + 1]))
        start = run_end[start] + 1
    # What is left has a zero of its own, so it joins the run before it.
    return [*runs[:-1], (runs[-1] if runs else ()) + tuple(strata[start:])]


def _run_label(members: list[Hashable]) -> Hashable:
    if len(members) == 1:
        return members[0]
    texts = [label_text(member) for member in members]
    if len(texts) > 2 * MAX_LISTED:
        return f"{texts[0]} + ... + {texts[-1]} ({len(texts):,} strata)"
    return " + ".join(texts)


def _index(names: list[Hashable], old: pd.Index) -> pd.Index:
    name = ", ".join(str(name or "stratum") for name in old.names)
    index = pd.Index(names, dtype=object, name=name, tupleize_cols=False)
    if not index.is_unique:
        raise StratModelsError(
            f"Merging would give two strata the label {index[index.duplicated()][0]!r}."
            " Use merge() with another label, or list that stratum among the old ones."
        )
    return index
