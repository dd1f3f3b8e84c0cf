"""The rows that `compare` shows of a statsmodels fit, lined up with this package's."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.messages import Note, joined
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import tail_area, wald_limits
from stratmodels.reading.design import Design
from stratmodels.regression import contrasts
from stratmodels.regression.contrasts import Contrast, as_float, level_key
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.term_names import aliases, tidy, variables
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import listing


class Wanted(NamedTuple):
    """The terms to show, or none for all, and the tables of this package's fits."""

    terms: Sequence[str]
    by_user: bool
    tables: Sequence[Tabulation]


class Shown(NamedTuple):
    """One fit's rows. `intervals` has the effect, its limits and its p-value."""

    label: str
    terms: Sequence[Hashable]
    measure: str | Sequence[str]
    intervals: Array
    cautions: Sequence[str]
    contrasts: Sequence[Contrast]


class _Row(NamedTuple):
    term: str
    # The multiple of each coefficient that makes the row.
    weights: dict[int, float]
    contrast: Contrast


@quiet
def foreign_rows(own: ForeignFit, wanted: Wanted, alpha: float) -> Shown:
    rows = _choose(own, wanted)
    if not rows:
        sought = listing(dict.fromkeys(wanted.terms), len(set(wanted.terms)))
        lacks = f"no term {sought}" if wanted.terms else "nothing but an intercept"
        raise StratModelsError(
            f"The {own.kind} has {lacks}. Its terms are "
            f"{listing(own.names, len(own.names))}. Name the ones to show with terms=."
        )
    on_fit = own.warn_about_event() or _warn_about_our_event(own, wanted.tables)
    if not own.converged:
        on_fit.append(f"The {own.kind} did not converge, so its figures may be wrong.")
        warn_about_inference(on_fit[-1])
    on_fit += getattr(own.results, "cautions", [])
    # A product of two shown terms leaves each as its effect alone.
    seen = set().union(*(variables(own.names[i]) for row in rows for i in row.weights))
    hidden = [x for x in own.names if not aliases(x) and not variables(x) <= seen]
    cautions = [joined(on_fit + _cautions(own, row, hidden)) for row in rows]
    intervals = _intervals(own, rows, alpha)
    if own.measure.endswith("ratio"):
        intervals[:, :3] = np.exp(intervals[:, :3])
    label = f"GLM ({own.results.kind})" if hasattr(own.results, "kind") else own.kind
    terms, compared = [row.term for row in rows], [row.contrast for row in rows]
    return Shown(label, terms, own.measure, intervals, cautions, compared)


def _choose(own: ForeignFit, wanted: Wanted) -> list[_Row]:
    names = {tidy(term) for term in wanted.terms}
    sought = set(map(contrasts.of_name, wanted.terms))
    levels = {(x.variable, x.level) for x in sought}
    named = {x.variable for x in sought}
    rows: dict[int, _Row] = {}
    for i, name in enumerate(own.names):
        variable, level, _ = contrasts.of_name(name)
        if not wanted.terms:
            chosen = name not in ("Intercept", "const")
        else:
            by_level = {(variable, level), (variable, "")} & levels
            by_number = variable in named and not level
            chosen = tidy(name) in names or bool(by_level) or by_number
        if chosen:
            rows[i] = _Row(name, {i: 1.0}, own.contrast(i))
    for term, target in _targets([x.design for x in wanted.tables]).items():
        columns = own.columns_of(target.variable)
        if wanted.by_user and (target.variable not in named or len(columns) > 1):
            continue
        if weights := _weights(own, columns, target):
            rows = {i: row for i, row in rows.items() if i not in columns}
            rows[columns[0]] = _lined_up(own, _Row(term, weights, target))
    return [rows[i] for i in sorted(rows)]


def _targets(designs: Sequence[Design]) -> dict[str, Contrast]:
    """Our terms of variables that all our fits compare in one and the same way."""
    found: dict[str, dict[Contrast, str]] = {}
    for design in designs:
        if not design.exposure.factors:
            for term, contrast in contrasts.of_exposure(design.exposure).items():
                found.setdefault(contrast.variable, {}).setdefault(contrast, term)
    alone = [terms for terms in found.values() if len(terms) == 1]
    return {term: contrast for terms in alone for contrast, term in terms.items()}


def _weights(own: ForeignFit, columns: list[int], target: Contrast) -> dict[int, float]:
    """How the variable's coefficients make this contrast; empty if they cannot."""
    coded = {i: own.contrast(i) for i in columns}
    signs = {target.level: 1.0, target.reference: -1.0}
    if len({x.reference for x in coded.values()}) != 1:
        return {}
    if set(signs) <= {key for x in coded.values() for key in x[1:]}:
        return {i: signs[x.level] for i, x in coded.items() if x.level in signs}
    level, reference = as_float(target.level), as_float(target.reference)
    if (
        len(columns) > 1
        or coded[columns[0]].level
        or level is None
        or reference is None
    ):
        return {}
    if not np.isin([level, reference], own.column(columns[0])).all():
        return {}
    return {columns[0]: level - reference}


def _lined_up(own: ForeignFit, row: _Row) -> _Row:
    first = next(iter(row.weights))
    if row.weights == {first: 1.0}:
        return row._replace(term=own.names[first])
    variable, level, reference = row.contrast
    warn_about_inference(
        f"The {own.kind} codes {variable} in another way than the stratified fit. So "
        f"that they compare the same groups, its row was converted to {level} against "
        f"{reference}, and differs from its own coefficient for {own.names[first]!r}."
    )
    return row


def _intervals(own: ForeignFit, rows: Sequence[_Row], alpha: float) -> Array:
    """The estimate, limits and p-value of each row, on the link scale."""
    fit, width = own.results, len(own.names)
    intervals = np.column_stack([fit.params, fit.conf_int(alpha), fit.pvalues])
    covariance = np.asarray(fit.cov_params())[:width, :width]
    df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
    df = df if getattr(fit, "use_t", False) else None
    found = []
    for row in rows:
        at, weights = list(row.weights), np.array(list(row.weights.values()))
        if weights.tolist() == [1.0]:
            found.append(intervals[at[0]])
            continue
        param = weights @ intervals[at, 0]
        se = np.sqrt(weights @ covariance[np.ix_(at, at)] @ weights)
        limits = wald_limits(param, se, alpha, df)
        found.append([param, *limits, tail_area(param / se, df=df)])
    return np.array(found, dtype=float)


def _cautions(own: ForeignFit, row: _Row, hidden: Sequence[str]) -> list[str]:
    said = []
    for i in row.weights:
        name = own.names[i]
        where = f"In the {own.kind}, {name!r}"
        if own.measure.endswith("ratio") and own.is_binary(i) and own.separated([i]):
            said.append(f"{where} has separation: its ratio is really 0 or infinite.")
        if own.lacks_treatment_coding(i):
            said.append(
                f"{where} lacks treatment coding, so it does not compare two levels."
            )
        if products := [x for x in hidden if variables(name) < variables(x)]:
            said.append(
                f"{where} is also in the product {products[0]!r}, so its row is the "
                "effect where the other variable is 0 or at its reference, not overall."
            )
    for text in said:
        warn_about_inference(text)
    return said


def _warn_about_our_event(own: ForeignFit, ours: Sequence[Tabulation]) -> list[str]:
    outcome, others = own.non_events
    for tables in ours:
        event = tables.design.event
        name, equals, level = event.partition(" = ")
        named = equals and tidy(name) == tidy(outcome) and level_key(level) in others
        if named or _counts_non_events(own, tables):
            text = Note(
                f"The stratified fit takes {event} as the event, and the "
                f"{own.kind} takes the opposite.",
                "Give them the same one, with event=.",
            )
            warn_about_inference(text)
            return [text]
    return []


def _counts_non_events(own: ForeignFit, tables: Tabulation) -> bool:
    """Whether its share of events is our share of non-events, under whatever name.

    The two fits may drop different rows, so shares near a half tell nothing.
    """
    if tables.counts.person_time:
        return False
    events, sizes = tables.unweighted.by_level(tables.design.n_levels)
    ours, theirs = events.sum() / sizes.sum(), own.share_of_events
    return bool(abs(theirs - (1 - ours)) < 0.02 and abs(theirs - ours) > 0.1)
