"""The sentences that say what a fit left out, changed or could not give."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import pandas as pd

from stratmodels.inference import advice
from stratmodels.inference.fit import Fit, Rule
from stratmodels.messages import (
    Caution,
    DataCaution,
    Message,
    Reason,
    filled,
    named,
    prefixed,
)
from stratmodels.methods.arrays import Array, BoolArray, TextArray
from stratmodels.methods.association import mantel_fleiss
from stratmodels.methods.counts import first_reason
from stratmodels.reading.key_listing import listed_keys
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted

# Mantel and Fleiss's bound. In one table, it is the usual expected count of 5.
_MIN_MANTEL_FLEISS = 5


class Stratified(Protocol):
    """Any record of counts that can name its strata."""

    def name_strata(self, marked: Array) -> Message: ...


def about(tables: Stratified, marked: BoolArray, sentence: str) -> list[str]:
    """The sentence with the names of the marked strata in its ``{}``, if any are."""
    if not marked.any():
        return []
    names = tables.name_strata(marked).marked
    if isinstance(tables, Tabulation) and not tables.stratified:
        names = _name_tables(tables, marked.sum(axis=-1) > 0)
    elif len(marked) > 1:
        each = marked.sum(axis=-1)
        each = each[each > 0]
        names += f" in {len(each):,} of {counted(len(marked), 'comparison')}"
        if each.min() < each.max():
            names += f", {each.min():,} to {each.max():,} of them in each"
    return [filled(sentence, "{}", names)]


def _name_tables(tables: Tabulation, marked: BoolArray) -> str:
    """Without strata, each comparison is one table."""
    if len(marked) == 1:
        return "the table"
    index, size = tables.design.comparison_index(), int(marked.sum())
    variable = index.names[0] if index.nlevels == 1 else None
    which = f"{named(variable)} = " if variable else ""
    names = listed_keys(index[marked]).marked
    return f"the table{'s' * (size > 1)} of {which}{names}"


def where(index: pd.Index, marked: BoolArray, sentence: str) -> list[str]:
    """The sentence, if it holds for any comparison; with several, it names them."""
    if not marked.any():
        return []
    if len(marked) == 1:
        return [sentence]
    return [prefixed(f"For {listed_keys(index[marked]).marked}: ", sentence)]


def by_reason(index: pd.Index, reasons: TextArray) -> list[str]:
    """Without a caution on the data as a whole, which their own notes have."""
    said = dict.fromkeys(reasons[reasons != ""])
    texts = [text for text in said if not isinstance(text, DataCaution)]
    return [note for text in texts for note in where(index, reasons == text, text)]


def on_fit(fit: Fit, method: str | None = None) -> list[str]:
    """All the notes of a fit, with the cautions about the limits of `method`."""
    return [
        *fit.design.notes,
        *on_uninformative(fit),
        *on_zero_cells(fit),
        *fit.notes,
        *by_reason(fit.index, reasons(fit)),
        *(fit.deferred_notes(fit) if fit.deferred_notes else ()),
        *on_sparseness(fit),
        *by_reason(fit.index, fit.cautions(method)),
    ]


def reasons(fit: Fit) -> TextArray:
    """For each comparison, why it may lack an estimate or limits."""
    return first_reason(fit.size, *fit.failures, *_why_undefined(fit))


def on_uninformative(fit: Fit) -> list[str]:
    """The strata that compare nothing, so that leaving them out changes nothing."""
    t, tables, unused = fit.counts, fit.tables, ~fit.estimate.used
    one_group = unused & ~t.comparable & (t.n > 0)
    empty = t.n == 0
    if tables.design.formula is not None or len(t.a) > 1:
        # There, empty strata are padding.
        empty = np.zeros_like(empty)
    constant = unused & t.comparable & ~t.informative
    return [
        *about(tables, empty, "Left out as empty: {}."),
        *about(
            tables,
            one_group,
            "Left out for lack of a group, but counted in the crude table: {}.",
        ),
        *about(tables, constant & (t.m1 == 0), "Left out for having no events: {}."),
        *about(tables, constant & (t.m1 > 0), "Left out for having only events: {}."),
    ]


def on_zero_cells(fit: Fit) -> list[str]:
    if (strata := fit.strata) is None:
        return []
    dropped = fit.counts.informative & ~strata.used
    return [
        *about(fit.tables, dropped, "Left out for having a zero cell: {}."),
        *on_correction(fit.tables, strata.corrected),
    ]


def on_correction(tables: Tabulation, corrected: BoolArray) -> list[str]:
    cells = "both event counts" if tables.counts.person_time else "each cell"
    return about(tables, corrected, f"0.5 was added to {cells} of {{}}.")


def on_sparseness(fit: Fit) -> list[str]:
    """Whether the default test of association, if it is chi-squared, is doubtful."""
    if fit.own_tests or fit.tables.survey is not None:
        return []
    criterion = mantel_fleiss(fit.counts)
    doubtful = (criterion > 0) & (criterion < _MIN_MANTEL_FLEISS)
    doubtful &= np.isfinite(fit.estimates.bse)
    value = f"{np.floor(100 * criterion[0]) / 100:g}, " if len(criterion) == 1 else ""
    return where(
        fit.index,
        doubtful,
        Caution(
            f"The Mantel-Fleiss criterion is {value}under {_MIN_MANTEL_FLEISS}, so the "
            "chi-squared test is unreliable.",
            "Use test_association('exact').",
        ),
    )


def _why_undefined(fit: Fit) -> list[Rule]:
    """Why an estimate, or its Wald limits, may not exist; the first true one."""
    t, params, measure = fit.counts, fit.estimates.params, fit.measure
    no_estimate = f"There is no {measure.title}, as"
    lacks, instead = "so there is no Wald confidence interval.", ""
    if fit.own_tests:
        lacks = "so it has no standard error or Wald confidence interval."
    elif fit.tables.survey is None and np.isnan(fit.estimates.bse).any():
        instead = advice.for_missing_limits(fit)
    undefined = np.isnan(params)
    return [
        (
            undefined & ~t.comparable.any(axis=-1),
            Reason(f"{no_estimate} no stratum holds both groups."),
        ),
        (
            undefined & ~t.informative.any(axis=-1),
            Reason(
                f"{no_estimate} the strata with both groups have no events or only "
                "events."
            ),
        ),
        (
            undefined,
            Reason(f"{no_estimate} no informative stratum with weight is left."),
        ),
        (params == -np.inf, Reason(f"The estimate is 0, {lacks}", instead)),
        (params == np.inf, Reason(f"The estimate is infinite, {lacks}", instead)),
        *fit.without_errors,
        (
            np.isnan(fit.estimates.bse),
            Reason(f"The estimate's variance is 0 or infinite, {lacks}", instead),
        ),
    ]
