"""From a frame with the user's own columns to the rows of a fitted GLM's design."""

from __future__ import annotations

import ast
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.reading import vocabulary
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.coding.term_evaluation import evaluate_term
from stratmodels.reading.design import Exposure
from stratmodels.reading.formula.row_independence import cut_points
from stratmodels.reading.formula.term_scope import Scope
from stratmodels.reading.sources.pandas_frames import FrameSource
from stratmodels.regression.glm_likelihood import Sample
from stratmodels.tables.labels import positions
from stratmodels.wording import label_text, listing

if TYPE_CHECKING:
    from statsmodels.genmod.families.links import Link


class DesignRows(NamedTuple):
    """A row with a missing value is NaN.

    In a stratum that the fit left out, a prediction starts from the stratum's own risk
    or rate. That is the offset, and its error is independent of the coefficients.
    """

    exog: FloatArray
    offset: FloatArray
    offset_variance: FloatArray
    left_out: BoolArray


@quiet
def design_rows(sample: Sample, link: Link, frame: pd.DataFrame) -> DesignRows:
    fitted, left_out = sample.fitted, sample.left_out
    source = FrameSource(frame)
    level, stratum = _levels(fitted.exposure, source), np.zeros(len(frame), dtype=int)
    if not sample.weighted and len(fitted.labels) > 1:
        codes = np.concatenate([fitted.codes, left_out.codes])
        stratum = _strata(fitted.labels[codes], source)
    n_strata = 1 if sample.weighted else len(fitted.codes)
    outside = (stratum >= n_strata) & (level >= 0)
    terms, at = fitted.level_terms[level], stratum[outside] - n_strata
    terms[outside] -= fitted.level_terms[left_out.sizes.argmax(axis=0)[at]]
    exog = np.column_stack(
        [~outside, stratum[:, None] == np.arange(1, n_strata), terms]
    ).astype(float)
    exog[(level < 0) | (stratum < 0)] = np.nan
    sizes = left_out.sizes.sum(axis=0)[at]
    mean = left_out.events.sum(axis=0)[at] / sizes
    spread = mean if sample.measure.person_time else mean * (1 - mean)
    offset, variance = np.zeros((2, len(frame)))
    odds = mean / (1 - mean) if sample.measure.short == "or" else mean
    offset[outside] = sample.measure.link(odds)
    # A risk of 0 or 1 is on the boundary, where a Wald interval has no meaning.
    variance[outside] = np.where(spread, link.deriv(mean) ** 2 * spread / sizes, np.nan)
    return DesignRows(exog, offset, variance, outside)


def _levels(exposure: Exposure, source: FrameSource) -> IntArray:
    """0 for the reference, and -1 where it is missing."""
    if exposure.factors:
        a, b = (_levels(factor, source) for factor in exposure.factors)
        return np.where((a < 0) | (b < 0), -1, a + 2 * b)
    return _match(exposure.name, [exposure.reference, *exposure.levels], source)


def _strata(labels: pd.Index, source: FrameSource) -> IntArray:
    ours, theirs = [], []
    for i, name in enumerate(labels.names):
        codes, values = labels.get_level_values(i).factorize()
        ours.append(codes)
        theirs.append(_match(str(name), list(values), source))
    known = pd.MultiIndex.from_arrays(ours)
    found = known.get_indexer(pd.MultiIndex.from_arrays(theirs))
    if (unseen := (found < 0) & (np.min(theirs, axis=0) >= 0)).any():
        raise StratModelsError(
            f"The row at position {unseen.argmax()} has a combination of "
            f"{listing(labels.names, labels.nlevels)} that the fitted data lack, so "
            "the GLM has no term for it. Leave such rows out."
        )
    return found


def _match(name: str, labels: Sequence[Hashable], source: FrameSource) -> IntArray:
    """Where each row's value stands among `labels`, or -1 if it is missing."""
    codes, values = _read(name, source)
    found = positions(pd.Index(labels, dtype=object, tupleize_cols=False), values)
    senses = [_sense(label) for label in labels]
    for i in np.flatnonzero(found < 0):
        sense = _sense(values[i])
        if senses.count(sense) == 1:
            found[i] = senses.index(sense)
        elif sense != "" and i in codes:
            raise StratModelsError(
                f"{name} has the value '{label_text(values[i])}', which the GLM has no "
                f"term for. It was fitted to {listing(labels, len(labels))}."
            )
    return np.append(found, -1)[np.maximum(codes, -1)]


def _sense(value: Hashable) -> Hashable:
    """The same for the spellings that the fit read as one, such as 1 and " Yes"."""
    found = meaning(value)
    if found in vocabulary.TRUE | {"exposed"}:
        return 1.0
    return 0.0 if found in vocabulary.FALSE | {"unexposed"} else found


def _read(name: str, source: FrameSource) -> tuple[IntArray, pd.Index]:
    """A term's code in each row, negative if it is missing, and its values."""
    import patsy

    scope = Scope(source, patsy.EvalEnvironment([{}]))
    advice = f"To predict, give the frame a column named {name!r} with its values."
    try:
        # The levels and reference in C() may name variables that are gone by now.
        term = scope.term(name if source.has(name) else _inside_c(name))
    except StratModelsError as error:
        raise StratModelsError(f"{error} {advice}") from None
    if term.tree is None:
        return source.column(term.column).factorize()
    if cut_points(term, scope) is None:
        raise StratModelsError(
            f"The term {name!r} may depend on all the rows, as a median does, and so "
            f"mean something else in new data. {advice}"
        )
    columns = source.whole_columns(term.columns.values())
    column = evaluate_term(term, columns, scope, row_wise=True)
    return column.codes, column.values


def _inside_c(name: str) -> str:
    try:
        tree = ast.parse(name, mode="eval").body
    except SyntaxError:
        return name
    if isinstance(tree, ast.Call) and getattr(tree.func, "id", "") == "C" and tree.args:
        return ast.unparse(tree.args[0])
    return name
