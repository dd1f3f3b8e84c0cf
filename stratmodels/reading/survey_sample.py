"""Reading and checking a survey's clusters, design strata and weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.reading.coding.amounts import read_amounts
from stratmodels.reading.coding.distinct_values import read_whole
from stratmodels.reading.counting import Key
from stratmodels.reading.formula.survey_terms import SurveyTerms
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.replicate_weights import ReplicateWeights, check_whole_weights
from stratmodels.reading.sources.rows import Rows
from stratmodels.wording import counted, label_text

_LEAVE_OUT = "or remove those rows from the data if they are not part of the sample"


@dataclass(frozen=True, eq=False)
class Sample:
    """The design strata of the whole sample, whichever of its rows are analysed."""

    terms: SurveyTerms
    labels: pd.Index
    # For each design stratum: its clusters, and those of its population.
    sampled: FloatArray
    population: FloatArray
    # A unit is a cluster or, where each row is a cluster, a whole design stratum.
    # With replicate weights, it is a row of those.
    stratum_of_unit: IntArray
    replicates: ReplicateWeights | None = None

    def place(self, stratum: int) -> str:
        if self.terms.strata is None:
            return "the sample"
        label = label_text(self.labels[stratum])
        return f"design stratum '{label}' of {self.terms.strata.name}"


@dataclass(frozen=True, eq=False)
class Sampled:
    """The unit and the sums of `SurveyTerms.products`, for each row or each cell."""

    sample: Sample
    # -1 where the weight is 0.
    unit: IntArray
    sums: dict[str, FloatArray]

    @property
    def key(self) -> Key:
        return Key(self.unit, -1, len(self.sample.stratum_of_unit) - 1)

    def tallied(self, key: Key, totals: dict[str, FloatArray]) -> Sampled:
        """The same for cells, from what `tally` makes of `key` and `sums`."""
        if (key.codes < 0).all():
            raise StratModelsError("Every row has weight 0. Check the weights.")
        return Sampled(self.sample, key.codes, {x: totals[x] for x in self.sums})

    def take(self, kept: Array) -> Sampled:
        sums = {name: values[kept] for name, values in self.sums.items()}
        return replace(self, unit=self.unit[kept], sums=sums)


def read_sample(
    terms: SurveyTerms,
    rows: Rows,
    frequency: Term | None,
    time: Term | None,
    notes: list[str],
) -> Sampled:
    whole = rows.whole or rows
    if frequency and terms.weights and frequency.column == terms.weights.column:
        raise StratModelsError(
            f"Column {frequency.name!r} is used twice, as freq_weights= and as the "
            "survey's weights. If it holds sampling weights, leave freq_weights= out."
        )
    size = len(next(iter(rows.columns.values())) if rows.kept is None else rows.kept)
    copies = _copies(whole, size, frequency, notes)
    kept = slice(None) if rows.kept is None else rows.kept
    # Only the rows to be analysed must be complete.
    needed = np.zeros(len(copies), dtype=bool)
    needed[kept] = copies[kept] != 0
    reader = _Reader(whole, needed, notes)
    stratum, labels = reader.labels(terms.strata, "design stratum")
    cluster, names = reader.labels(terms.clusters, "cluster")
    placed = (stratum >= 0) & (cluster >= 0) & (copies != 0)
    unit = np.full(len(copies), -1)
    if terms.clusters:
        unit[placed], pairs = pd.factorize((stratum * len(names) + cluster)[placed])
        stratum_of_unit = pairs // len(names)
        sampled = np.bincount(stratum_of_unit, minlength=len(labels)).astype(float)
    elif terms.replicates:
        unit[placed], stratum_of_unit = np.flatnonzero(placed), stratum
        sampled = np.zeros(1)
    else:
        unit[placed], stratum_of_unit = stratum[placed], np.arange(len(labels))
        sampled = np.bincount(
            stratum[placed], np.nan_to_num(copies[placed]), len(labels)
        )
    population = np.full(len(labels), np.inf)
    sample = Sample(terms, labels, sampled, population, stratum_of_unit)
    if terms.population:
        sizes = reader.numbers(terms.population, "population", _LEAVE_OUT)
        population = _population(sample, terms.population, stratum, sizes, needed)
        sample = replace(sample, population=population)
    amounts = {}
    if terms.weights:
        fix = "or give a weight of 0 to rows that should not count"
        amounts[terms.weights] = reader.numbers(terms.weights, "weight", fix)
        _note_zero_weights(terms, whole, needed & (amounts[terms.weights] == 0), notes)
        unit[amounts[terms.weights] == 0] = -1
        amounts[terms.weights] = amounts[terms.weights][kept]
    if time:
        amounts[time], _ = read_amounts(time, rows.columns[time.column], notes, True)
    sums = rows.survey_sums or {
        name: math.prod((amounts[term] for term in factors), start=copies[kept])
        for name, factors in terms.products(time).items()
    }
    if terms.replicates:
        reader = _Reader(whole, needed & (unit >= 0), notes, rows.repeats is not None)
        replicates = _replicates(terms, reader, rows, frequency)
        if time and not rows.replicate_times:
            replicates = replace(replicates, time=_in_all_rows(amounts[time], rows))
        full = _in_all_rows(sums["w"], rows)
        check_whole_weights(terms, replicates, full, copies, reader.needed)
        sample = replace(sample, replicates=replicates)
    return Sampled(sample, unit[kept], sums)


def _replicates(
    terms: SurveyTerms, reader: _Reader, rows: Rows, frequency: Term | None
) -> ReplicateWeights:
    fix = "or give 0 to rows that a replicate leaves out"
    columns = [reader.numbers(x, "replicate weight", fix) for x in terms.replicates]
    each = None
    if frequency and not rows.survey_sums:
        series = reader.rows.columns[frequency.column]
        each, _ = read_amounts(frequency, series, reader.notes, False)
    summed = rows.repeats is not None and bool((rows.repeats > 1).any())
    return ReplicateWeights(columns, each, timed=rows.replicate_times, summed=summed)


def _in_all_rows(values: FloatArray, rows: Rows) -> FloatArray:
    """With 0 in the rows that subset= leaves out."""
    if rows.kept is None:
        return values
    spread = np.zeros(len(rows.kept))
    spread[rows.kept] = values
    return spread


def _copies(
    rows: Rows, size: int, frequency: Term | None, notes: list[str]
) -> FloatArray:
    """How many of the sample's rows each row stands for; NaN if unknown."""
    repeats = np.ones(size) if rows.repeats is None else rows.repeats
    if frequency is None:
        return repeats
    each, _ = read_amounts(frequency, rows.columns[frequency.column], notes, False)
    if rows.weight_sum is None:
        return each * repeats
    return np.where(np.isnan(each), np.nan, rows.weight_sum)


def _count(rows: Rows, marked: BoolArray) -> str:
    return counted(
        marked.sum() if rows.repeats is None else rows.repeats[marked].sum(), "row"
    )


def _note_zero_weights(
    terms: SurveyTerms, rows: Rows, zero: BoolArray, notes: list[str]
) -> None:
    if zero.any():
        rest = "Their clusters stay in the design."
        if terms.replicates:
            rest = "They are left out of every replicate too."
        notes.append(f"Left out {_count(rows, zero)} with a survey weight of 0. {rest}")


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads a design's columns, and refuses blanks in the rows marked `needed`."""

    rows: Rows
    needed: BoolArray
    notes: list[str]
    # Whether the values are an engine's sums, which do not tell how many rows are bad.
    summed: bool = False

    def labels(self, term: Term | None, role: str) -> tuple[IntArray, pd.Index]:
        if term is None:
            return np.zeros(len(self.needed), dtype=np.int64), pd.Index(["all"])
        column = read_whole(term, self.rows.columns[term.column], self.notes)
        self._refuse(term, role, column.codes < 0, "missing", _LEAVE_OUT)
        return column.codes.astype(np.int64), column.values

    def numbers(self, term: Term, role: str, fix: str) -> FloatArray:
        series = self.rows.columns[term.column]
        if series.dtype.kind in "biuf":
            values = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            values, _ = read_amounts(term, series, self.notes, True)
        if values.min() >= 0 and values.max() < np.inf:
            return values
        self._refuse(term, role, np.isnan(values), "missing", fix)
        self._refuse(term, role, values < 0, "negative", fix)
        self._refuse(term, role, np.isinf(values), "infinite", fix)
        return values

    def _refuse(
        self, term: Term, role: str, bad: BoolArray, problem: str, fix: str
    ) -> None:
        if not (bad := bad & self.needed).any():
            return
        place = "some rows" if self.summed else _count(self.rows, bad)
        # An engine's rows have no order.
        if self.rows.repeats is None:
            place += f", first at position {bad.argmax()} (counting from 0)"
        raise StratModelsError(
            f"The survey's {role}, column {term.name!r}, is {problem} in {place}. "
            f"Correct it, {fix}."
        )


def _population(
    sample: Sample, term: Term, stratum: IntArray, sizes: FloatArray, needed: BoolArray
) -> FloatArray:
    stratum, sizes = stratum[needed], sizes[needed]
    population = sample.population.copy()
    population[stratum] = sizes
    units = "clusters" if sample.terms.clusters else "rows"
    fix = f"population= takes the number of {units} in the design stratum's population"
    if (differs := sizes != population[stratum]).any():
        at = differs.argmax()
        raise StratModelsError(
            f"Column {term.name!r} is both {sizes[at]:,.15g} and "
            f"{population[stratum[at]]:,.15g} in {sample.place(stratum[at])}. {fix}, "
            "the same in all of its rows."
        )
    if (small := population < sample.sampled).any():
        at = small.argmax()
        raise StratModelsError(
            f"Column {term.name!r} gives {sample.place(int(at))} a population of "
            f"{population[at]:,.15g}, which is smaller than its sample of "
            f"{sample.sampled[at]:,.0f} {units}. {fix}, not a sampling fraction."
        )
    return population
