"""This package's fits in a table of models."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd

from stratmodels.analyses.lineup import Entry
from stratmodels.analyses.model_grid import (
    add_levels,
    add_tally,
    in_words,
    lone_line,
    section_for,
)
from stratmodels.analyses.own_rows import OwnFit
from stratmodels.inference.effect_rows import shown_order
from stratmodels.regression import contrasts
from stratmodels.regression.term_names import variable_in
from stratmodels.report import parts, styled
from stratmodels.report.model_grid import Cell, Grid, Section, Tally
from stratmodels.results.base import estimates_of
from stratmodels.results.comparisons import Comparisons
from stratmodels.wording import label_text


def add_fit(
    grid: Grid,
    entry: Entry,
    fit: OwnFit,
    is_shown: Callable[[str], bool],
    on_fit: Sequence[str],
) -> bool:
    """Add the rows whose variable `is_shown`, and say if there were any."""
    said = zip(fit.rows["reason"], fit.rows["caution"], strict=True)
    cells = [
        Cell(values, [*on_fit, *texts])
        for values, texts in zip(fit.intervals, said, strict=True)
    ]
    if fit.comparisons is None:
        return _add_estimates(grid, entry, fit, cells, is_shown)
    design = fit.comparisons.design
    exposure, variable = design.exposure, contrasts.variable_of(design.exposure)
    if not is_shown(variable):
        return False
    # Counts without a formula have the keys 1 and 0, as their GLM has.
    compared = list(fit.compared.values())
    reference = compared[0].reference
    keys = dict(zip(exposure.levels, (x.level for x in compared), strict=True))
    keys[exposure.reference] = reference
    name = entry.name if entry.kind == "exposure" else exposure.name
    for row, group, level in zip(*shown_order(design), strict=True):
        labels = _part_labels(entry, design.groups, group)
        heading = styled.listed([styled.name(name), *labels])
        new = Section(variable, heading, reference, tuple(map(str, labels)))
        section = section_for(grid, new)
        add_levels(
            section, exposure.name, {keys[x]: x for x in exposure.ordered_levels}
        )
        line = section.lines[compared[level].level]
        line.cells[entry.position] = cells[row]
        totals = fit.rows.iloc[row]
        add_tally(grid, line, _tally(totals, "exposed"))
        add_tally(grid, section.lines[reference], _tally(totals, "unexposed"))
    return True


def add_failure(grid: Grid, entry: Entry) -> None:
    """A table's row that could not be fitted keeps its place, with the reason."""
    name = label_text(entry.name)
    line = lone_line(grid, variable_in(name), styled.name(name), entry.part)
    line.cells[entry.position] = Cell(np.full(4, np.nan), [entry.reason])


def _add_estimates(
    grid: Grid,
    entry: Entry,
    fit: OwnFit,
    cells: Sequence[Cell],
    is_shown: Callable[[str], bool],
) -> bool:
    """Joint effects and rates are no overall effects, so they stand on their own."""
    index, added = estimates_of(fit.results).index, False
    for key, cell in zip(index, cells, strict=True):
        if is_shown(name := label_text(key)):
            line = lone_line(grid, name, styled.row(index, key), tuple(index.names))
            line.cells[entry.position], added = cell, True
    return added


def _part_labels(entry: Entry, groups: pd.Index | None, group: int) -> list[str]:
    labels: list[str] = []
    if entry.part and entry.kind == "strata":
        labels.append(styled.phrase("adjusted for ", styled.name(entry.name)))
    elif entry.part and entry.kind != "subgroup":
        labels.append(styled.name(entry.name))
    if groups is not None:
        label = styled.row(groups, groups[group])
        named = any(name is not None for name in groups.names)
        labels.append(
            styled.phrase(styled.names(groups), ": ", label) if named else label
        )
    return labels


def _tally(totals: pd.Series, group: str) -> Tally | None:
    events = totals.get(f"events_{group}", np.nan)
    for name in ("n", "time"):
        if f"{name}_{group}" in totals:
            return Tally(events, totals[f"{name}_{group}"], name == "time")
    return None


def describe(fits: Sequence[OwnFit], kind: str) -> str:
    """The estimator of a column's fits, and what they adjust for."""
    first = fits[0]
    if first.comparisons is None:
        if first.design is None:
            return first.label
        return styled.phrase(
            first.label, " of ", parts.comparison_text(first.design.exposure)
        )
    each = [_adjusted_for(fit.comparisons) for fit in fits if fit.comparisons]
    names = list(dict.fromkeys(x for own in sorted(each, key=len)[::-1] for x in own))
    stratified = (fit.label for fit, own in zip(fits, each, strict=True) if own)
    title, ending = next(stratified, ""), ""
    if kind == "strata":
        names = [name for name in names if all(name in own for own in each)]
        shown = [*map(styled.name, names), "the variable in its heading"]
    else:
        shown = list(map(styled.name, names))
        if any(len(own) < len(names) for own in each):
            ending = " (except in its own rows)" if kind == "exposure" else ""
    if not shown:
        return "unadjusted" + _on_intervals(fits)
    adjusted = styled.phrase(title, ", adjusted for ", in_words(shown), ending)
    return styled.phrase(adjusted, _on_intervals(fits))


def _on_intervals(fits: Sequence[OwnFit]) -> str:
    """A reader takes intervals to be Wald's unless told otherwise."""
    methods = {estimates_of(fit.results).choose(None) for fit in fits}
    if len(methods) > 1 or methods == {"wald"}:
        return ""
    return f"; {methods.pop()} confidence intervals"


def _adjusted_for(fit: Comparisons) -> list[Hashable]:
    strata = fit.strata.names if len(fit.strata) > 1 else []
    return [*(name or "stratum" for name in strata), *fit.covariates()]
