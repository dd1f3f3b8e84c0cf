"""The rows that `compare` shows of a statsmodels fit, lined up with this package's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.messages import Caution, named, quoted
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import tail_area, wald_limits
from stratmodels.regression import contrasts, foreign_models, sample_size
from stratmodels.regression.contrasts import Contrast, as_float, level_key
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.model_columns import Column
from stratmodels.regression.term_names import tidy
from stratmodels.wording import listing

# A sandwich variance is too small by about the terms' share of the rows. At a tenth,
# a 95% confidence interval covers about 93%.
MIN_ROWS_PER_TERM = 10


class Wanted(NamedTuple):
    """The terms to show, or none for all."""

    terms: Sequence[str]
    by_user: bool
    # What each term of this package's fits compares.
    compared: Sequence[tuple[str, Contrast]]


class Row(NamedTuple):
    term: str
    # The multiple of each coefficient that makes the row.
    weights: dict[int, float]
    contrast: Contrast


def choose_rows(own: ForeignFit, wanted: Wanted) -> list[Row]:
    rows = {
        i: Row(own.columns[i].term, {i: 1.0}, own.contrast(i))
        for i in named_columns(own, wanted)
    }
    named = {contrasts.of_name(term).variable for term in wanted.terms}
    for term, target in _targets(wanted.compared).items():
        columns = own.columns_of(target.variable)
        if wanted.by_user and (target.variable not in named or len(columns) > 1):
            continue
        if weights := weights_of(own, target):
            rows = {i: row for i, row in rows.items() if i not in columns}
            rows[columns[0]] = _lined_up(own, Row(term, weights, target))
    if not rows:
        raise no_terms(own, wanted.terms)
    return [rows[i] for i in sorted(rows)]


def no_terms(own: ForeignFit, terms: Sequence[str]) -> StratModelsError:
    sought = listing(dict.fromkeys(terms), len(set(terms)))
    lacks = f"no term {sought}" if terms else "nothing but an intercept"
    return StratModelsError(
        f"The {own.kind} has {lacks}. Its terms are "
        f"{listing(own.names, len(own.names))}. Name the ones to show with terms=."
    )


def named_columns(own: ForeignFit, wanted: Wanted) -> list[int]:
    """The columns that are named in full, by their level, or by their variable."""
    if not wanted.terms:
        return [i for i, column in enumerate(own.columns) if column.factors]
    names, known = set(map(tidy, wanted.terms)), dict(wanted.compared)
    sought = [known.get(x) or contrasts.of_name(x) for x in wanted.terms]
    # A term without a level in its name stands for its variable.
    levels = {
        (x.variable, x.level if "[T." in term else "")
        for term, x in zip(wanted.terms, sought, strict=True)
    }

    def is_named(column: Column) -> bool:
        if names & {tidy(column.name), tidy(column.term), tidy(column.variable)}:
            return True
        if column.level is None:
            return any(column.variable == x.variable for x in sought)
        keys = level_key(column.level), ""
        return any((column.variable, key) in levels for key in keys)

    return [i for i, column in enumerate(own.columns) if is_named(column)]


def _targets(compared: Sequence[tuple[str, Contrast]]) -> dict[str, Contrast]:
    """Our terms of variables that all our fits compare in one and the same way."""
    found: dict[str, dict[Contrast, str]] = {}
    for term, contrast in compared:
        found.setdefault(contrast.variable, {}).setdefault(contrast, term)
    alone = [terms for terms in found.values() if len(terms) == 1]
    return {term: contrast for terms in alone for contrast, term in terms.items()}


def weights_of(own: ForeignFit, target: Contrast) -> dict[int, float]:
    """How the variable's coefficients make this contrast; empty if they cannot."""
    columns = own.columns_of(target.variable)
    if len({own.columns[i].factors for i in columns}) != 1:
        return {}
    signs = {target.level: 1.0, target.reference: -1.0}
    if own.columns[columns[0]].levels:
        codings = {i: own.columns[i].coding for i in columns}
        if not set(signs) <= set(codings[columns[0]]):
            return {}
        steps = {i: x[target.level] - x[target.reference] for i, x in codings.items()}
        return {i: step for i, step in steps.items() if step}
    coded = {i: own.contrast(i) for i in columns}
    if len({x.reference for x in coded.values()}) != 1:
        return {}
    if set(signs) <= {key for x in coded.values() for key in x[1:]}:
        return {i: signs[x.level] for i, x in coded.items() if x.level in signs}
    level, reference = as_float(target.level), as_float(target.reference)
    if len(columns) > 1 or coded[columns[0]].level or level is None:
        return {}
    if (
        reference is None
        or not np.isin([level, reference], own.column(columns[0])).all()
    ):
        return {}
    return {columns[0]: level - reference}


def is_converted(row: Row) -> bool:
    """Whether it is other than one of the model's own coefficients."""
    return list(row.weights.values()) != [1.0]


def _lined_up(own: ForeignFit, row: Row) -> Row:
    name = own.columns[next(iter(row.weights))].term
    if not is_converted(row):
        return row._replace(term=name)
    variable, level, reference = row.contrast
    warn_about_inference(
        f"The {own.kind} codes {variable} differently from the stratified fit. So that "
        f"they compare the same groups, its row was converted to {level} against "
        f"{reference}, and differs from its own coefficient for {name!r}."
    )
    return row


@quiet
def intervals_of(own: ForeignFit, rows: Sequence[Row], alpha: float) -> FloatArray:
    """The estimate, limits and p-value of each row, on the effect scale."""
    fit, width = own.results, len(own.columns)
    intervals = np.column_stack([fit.params, fit.conf_int(alpha), fit.pvalues])
    covariance = np.asarray(fit.cov_params())[:width, :width]
    df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
    df = df if getattr(fit, "use_t", False) else None
    found = np.empty((len(rows), 4))
    for i, row in enumerate(rows):
        at, weights = list(row.weights), np.array(list(row.weights.values()))
        if not is_converted(row):
            found[i] = intervals[at[0]]
            continue
        param = weights @ intervals[at, 0]
        se = np.sqrt(weights @ covariance[np.ix_(at, at)] @ weights)
        limits = wald_limits(param, se, alpha, df)
        found[i] = param, *limits, tail_area(param / se, df=df)
    if own.measure.endswith("ratio"):
        found[:, :3] = np.exp(found[:, :3])
    return found


def cautions_on_fit(own: ForeignFit) -> list[str]:
    """Those that bear on all its rows. Each is also a warning."""
    said: list[str] = []
    if not own.converged:
        said.append(
            Caution(f"The {own.kind} did not converge, so its figures may be wrong.")
        )
    risks = own.measure in ("risk_ratio", "risk_difference")
    if risks and foreign_models.assumes_poisson_variance(own.results):
        advice = "Fit it with cov_type='HC0', or a GEE with cov_type='robust'."
        if np.any(getattr(own.results.model, "var_weights", 1) != 1):
            advice = (
                "Fit it with cov_type='HC0'. If its var_weights count subjects, give "
                "them as freq_weights, or each row will count as one subject."
            )
        said.append(
            Caution(
                f"The {own.kind} treats a 0/1 outcome as a count and has no robust "
                "errors, so its confidence intervals do not have their nominal "
                "coverage. They are usually too wide.",
                advice,
            )
        )
    rows = _totals_behind_robust_errors(own)
    if 0 < rows < MIN_ROWS_PER_TERM * len(own.columns):
        said.append(
            Caution(
                f"The robust errors of the {own.kind} treat each of its {rows:,} rows "
                "of counts as one observation. That is too few for "
                f"{len(own.columns):,} terms, so its confidence intervals are often "
                "too narrow.",
                "Fit it without cov_type, or to a row for each subject.",
            )
        )
    for text in said:
        warn_about_inference(text)
    return [*said, *getattr(own.results, "cautions", [])]


def _totals_behind_robust_errors(own: ForeignFit) -> int:
    """The rows of a sandwich variance if they are counts or proportions, or else 0."""
    fit = getattr(own.results, "results_constrained", own.results)
    of_events = own.measure.startswith(("odds", "risk", "rate"))
    if not (of_events and getattr(fit, "cov_type", "").upper().startswith("HC")):
        return 0
    outcome = sample_size.outcomes_of(fit)
    if np.isin(outcome, (0, 1)).all():
        return 0
    # Frequencies repeat a count. Beside a proportion, they are what it is out of.
    repeats = 1 if (outcome % 1).any() else getattr(fit.model, "freq_weights", 1)
    return round(np.sum(np.ones(len(outcome)) * repeats))


def cautions_on_row(own: ForeignFit, row: Row, explained: set[str]) -> list[str]:
    """A product of `explained` variables leaves each as its effect alone."""
    said: list[str] = []
    estimable = own.is_estimable(row.weights)
    for i in row.weights:
        column = own.columns[i]
        where = f"In the {own.kind}, {quoted(column.term)}"
        of_two_groups = own.measure.endswith("ratio") and own.is_binary(i)
        if estimable and of_two_groups and own.separated_in(row.weights, i):
            text = f"{where} has separation: its ratio is really 0 or infinite."
            said.append(Caution(text))
        if column.lacks_treatment_coding and not row.contrast.level:
            text = f"{where} lacks treatment coding, so it does not compare two levels."
            said.append(Caution(text))
        if product := _hidden_product(own, column, explained):
            said.append(
                Caution(
                    f"{where} is also in the product {quoted(product)}, so its row "
                    "is the effect where the other variable is 0 or at its reference, "
                    "not overall."
                )
            )
    if _has_empty_level(own, row):
        said.append(
            Caution(
                f"In the {own.kind}, a level of {named(row.contrast.variable)} that "
                "the row compares has no subjects, so its figures mean nothing.",
                "Drop it with .cat.remove_unused_categories(), and fit again.",
            )
        )
    elif not estimable:
        said.append(
            Caution(
                f"In the {own.kind}, {quoted(row.term)} is collinear with other "
                "terms, so their effects cannot be told apart and its figures mean "
                "nothing.",
                "Drop the terms that repeat it, and fit again.",
            )
        )
    for text in said:
        warn_about_inference(text)
    return said


def _hidden_product(own: ForeignFit, column: Column, explained: set[str]) -> str:
    mentions = column.mentions
    if not mentions:
        return ""
    # A product may also be written as one factor, as in I(a * b).
    products = [
        other
        for other in own.columns
        if mentions < other.mentions and not other.mentions <= explained
    ]
    of_this_level = [other for other in products if column.name in other.name]
    return next((other.term for other in of_this_level or products), "")


def _has_empty_level(own: ForeignFit, row: Row) -> bool:
    """pandas keeps unused categories, and a GLM fits their columns without a word."""
    at = own.columns_of(row.contrast.variable)
    if not row.contrast.level or not at or not all(own.columns[i].levels for i in at):
        return False
    exog = np.asarray(own.results.model.exog)[:, at]
    for key in row.contrast[1:]:
        values = [own.columns[i].coding.get(key, np.nan) for i in at]
        if not np.isnan(values).any() and not np.isclose(exog, values).all(1).any():
            return True
    return False
