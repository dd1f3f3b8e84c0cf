"""From rows to the distinct cells that have subjects and no missing value."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from stratmodels.errors import StratModelsError, note_and_warn, warn_about_data
from stratmodels.messages import MissingValues, Note, Reason, named
from stratmodels.methods.arrays import Array, BoolArray, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.reading.coding.amounts import (
    numbers_or_nan,
    read_amounts,
    read_time,
    sign_key,
)
from stratmodels.reading.coding.blanks import fillna_advice, was_blank
from stratmodels.reading.coding.distinct_values import (
    Column,
    read_column,
    with_declared_levels,
)
from stratmodels.reading.coding.spelling import join_spellings
from stratmodels.reading.coding.term_keys import names_a_summary, read_key
from stratmodels.reading.count_tables import (
    MAX_LINES,
    CountTable,
    count_table,
    counts_events,
)
from stratmodels.reading.counting import MISSING, UNDEFINED, Key, tally
from stratmodels.reading.design import Extent
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.margins import (
    DROPPED_TOTALS,
    find_margins,
    margins_note,
    repeat_the_rest,
)
from stratmodels.reading.nested_totals import point_out_nested_totals
from stratmodels.reading.repeated_populations import repeated_population
from stratmodels.reading.sources.rows import Rows
from stratmodels.reading.survey_sample import Sampled, read_sample
from stratmodels.wording import counted

# Losing more than this share of the data earns a warning as well as a note.
MAX_SHARE_LOST = 0.2


@dataclass(frozen=True, eq=False)
class Cells:
    columns: dict[Term, Column]
    rows: FloatArray
    weight: FloatArray
    time: FloatArray | None
    # Cells whose rows each have a person-time of zero.
    timeless: BoolArray
    time_in_years: bool
    sampled: Sampled | None = None
    # The sum of the rows' squared times, where the outcome may count events.
    time_squares: FloatArray | None = None
    # Subjects left out for missing values; rows, where their subjects are unknown.
    dropped: float = 0.0
    # A warning about them, held back as the outcome's blanks may well be an error.
    held_warning: str = ""
    # In a table of populations, the dropped cells, of which its reader must warn.
    lost: Cells | None = None
    # For each total found beside its parts, the column that marks it, or None.
    with_totals: tuple[Hashable, ...] = ()

    @property
    def extent(self) -> Extent | None:
        if self.time is None:
            return None
        return Extent(float(self.weight.sum()), float(self.time.sum()))

    def take(self, kept: BoolArray) -> Cells:
        return Cells(
            {term: column.take(kept) for term, column in self.columns.items()},
            self.rows[kept],
            self.weight[kept],
            None if self.time is None else self.time[kept],
            self.timeless[kept],
            self.time_in_years,
            self.sampled.take(kept) if self.sampled else None,
            None if self.time_squares is None else self.time_squares[kept],
            self.dropped,
            self.held_warning,
            self.lost,
            self.with_totals,
        )


def count_cells(
    terms: Terms, rows: Rows, scope: Scope, missing: str, form: str
) -> Cells:
    """`form` says what the rows may be: "subjects", "populations" or "any"."""
    notes = scope.source.notes
    cells, table = _all_cells(terms, rows, scope, form)
    cells = complete_cells(terms, cells, missing, notes, form)
    if table is not None:
        margins, table = find_margins(terms, table)
        if margins:
            note_and_warn(notes, margins_note(margins, scope.source.has_subset))
        point_out_nested_totals(terms, table, notes)
        columns = tuple(x.column for x in margins if x.column is not None)
        cells = replace(cells, with_totals=tuple(x.column for x in margins))
        if terms.time or form == "populations":
            unused = _unused(terms, scope)
            has_subset = bool(scope.source.has_subset)
            if repeated := repeated_population(
                terms, table, unused, columns, has_subset
            ):
                note_and_warn(notes, repeated)
    return with_tidy_labels(terms, cells, notes)


def with_tidy_labels(terms: Terms, cells: Cells, notes: list[str]) -> Cells:
    columns = dict(cells.columns)
    for term in terms.keys:
        levels = term.declared.levels if term.declared else None
        column = join_spellings(columns[term], notes, levels or ())
        columns[term] = with_declared_levels(column)
    return replace(cells, columns=columns)


def _all_cells(
    terms: Terms, rows: Rows, scope: Scope, form: str
) -> tuple[Cells, CountTable | None]:
    """The cells; and if the rows hold counts, their table."""
    notes = scope.source.notes
    weight, signs, in_years = None, {}, False
    if terms.weights:
        series = rows.columns[terms.weights.column]
        weight, _ = read_amounts(terms.weights, series, notes, is_time=False)
        signs[terms.weights] = sign_key(weight)
    keys = {term: read_key(term, rows.columns, scope, weight) for term in terms.keys}
    _note_summaries_of_rows(terms, notes)
    sums = {"rows": rows.repeats}
    if weight is not None:
        sums["weight"] = _summed(rows.weight_sum, weight, rows.repeats)
    if terms.time:
        series = rows.columns[terms.time.column]
        time, signs[terms.time], in_years = read_time(terms.time, series, notes)
        per_row = sums.get("weight", rows.repeats)
        sums["time"] = _summed(rows.time_sum, time, per_row)
        keys[terms.outcomes[0]] = outcome = keys[terms.outcomes[0]].checked()
        if _may_count_events(outcome):
            sums["squares"] = _summed(rows.time_squares, time**2, per_row)
    keys |= signs
    sampled, all_keys = None, list(keys.values())
    if terms.survey:
        sampled = read_sample(terms.survey, rows, terms.weights, terms.time, notes)
        all_keys.append(sampled.key)
        sums |= sampled.sums
    by_cell, found = tally(all_keys, list(sums.values()))
    totals = dict(zip(sums, found, strict=True))
    if sampled:
        sampled = sampled.tallied(by_cell.pop(), totals)
    columns = {
        term: read_column(term, key, notes)
        for term, key in zip(keys, by_cell, strict=True)
    }
    timeless = np.zeros(len(found[0]), dtype=bool)
    if terms.time:
        timeless = columns[terms.time].codes == 0
        totals["time"] = np.where(timeless, 0.0, totals["time"])
    cells = Cells(
        columns,
        totals["rows"],
        totals.get("weight", totals["rows"]),
        totals.get("time"),
        timeless,
        in_years,
        sampled,
        totals.get("squares"),
    )
    if terms.survey or form == "subjects":
        return cells, None
    if not (terms.weights or counts_events(terms, columns[terms.outcomes[0]])):
        return cells, None
    n_rows = len(all_keys[0].codes)
    if n_rows > MAX_LINES:
        return cells, count_table(terms, columns, totals, {})
    columns = {term: read_column(term, keys[term].checked(), []) for term in terms.keys}
    totals = {name: np.ones(n_rows) if x is None else x for name, x in sums.items()}
    others = scope.source.peek(_unused(terms, scope))
    return cells, count_table(terms, columns, totals, others)


def _unused(terms: Terms, scope: Scope) -> list[Hashable]:
    # Lines of a table are added up over covariates, as over columns that are not used.
    used = replace(terms, covariates=()).columns
    return [name for name in scope.source.names if name not in used]


def complete_cells(
    terms: Terms, cells: Cells, missing: str, notes: list[str], form: str
) -> Cells:
    # Rows of weight 0 stand for nobody, so their values do not matter.
    present = cells.weight != 0
    if not present.any():
        raise StratModelsError("Every row has weight 0. Check freq_weights.")
    if cells.sampled:
        present &= cells.sampled.unit >= 0
    elif missing == "drop":
        present &= ~_footer(terms, cells, present, notes)
    for term, column in cells.columns.items():
        blank_rows = cells.rows[present & (column.codes == MISSING)].sum()
        cells.columns[term] = replace(column, blank_rows=int(blank_rows))
    lost, warning = _incomplete(terms, cells, present, missing, notes, form)
    dropped = _number_dropped(terms, cells, lost)
    if form == "populations" and lost.any() and _has_denominator(terms, cells):
        cells, warning = replace(cells, lost=cells.take(lost)), ""
    cells = replace(cells, dropped=dropped).take(present & ~lost)
    left = cells.columns[terms.outcomes[0]]
    counts_given = terms.trials or len(terms.outcomes) > 1
    if left.blank_rows and len(left.values) == 1 and not counts_given:
        cells = replace(cells, held_warning=warning)
    elif warning:
        warn_about_data(warning)
    return cells


def _footer(
    terms: Terms, cells: Cells, present: BoolArray, notes: list[str]
) -> BoolArray:
    """Wholly blank rows of a table. Among subjects, such a row is still a subject."""
    blank = np.zeros_like(present)
    sizes = [*terms.summed, *filter(None, [terms.trials]), *terms.outcomes[1:]]
    for term in sizes:
        blank |= present & (cells.columns[term].codes == MISSING)
    if not blank.any():
        return blank
    for column in cells.columns.values():
        blank &= was_blank(column)
    if (blank == present).all():
        return np.zeros_like(blank)
    if blank.any():
        rows = counted(cells.rows[blank].sum(), "row")
        notes.append(f"Left out {rows} in which every column that is used is blank.")
    return blank


def _has_denominator(terms: Terms, cells: Cells) -> bool:
    """Whether rows have a time or a total, and an outcome that is a number."""
    outcome = cells.columns[terms.outcomes[0]]
    if terms.time is None:
        return counts_events(terms, outcome)
    return not np.isnan(numbers_or_nan(outcome)[outcome.codes >= 0]).any()


def _may_count_events(outcome: Key) -> bool:
    if outcome.values is None:
        return outcome.high > 1
    return not all(value in (0, 1) for value in outcome.values)


def _note_summaries_of_rows(terms: Terms, notes: list[str]) -> None:
    if terms.trials or len(terms.outcomes) > 1 or terms.survey:
        stands = "stands for" if terms.survey else "holds"
        for term in filter(names_a_summary, terms.keys):
            notes.append(
                Note(
                    f"In {named(term.name)}, each row is counted once, no matter how "
                    f"many subjects it {stands}."
                )
            )


@quiet
def _summed(known: Array | None, amounts: Array, times: Array | None) -> Array:
    if known is not None:
        return np.where(amounts > 0, known, amounts)
    return amounts if times is None else amounts * times


def _incomplete(
    terms: Terms,
    cells: Cells,
    present: BoolArray,
    missing: str,
    notes: list[str],
    form: str,
) -> tuple[BoolArray, str]:
    """The cells with a missing value, refused or noted; and any warning about them."""
    lost = np.zeros(len(present), dtype=bool)
    causes = []
    for term, column in cells.columns.items():
        names = " or ".join(map(named, term.columns.values()))
        for code, cause in (
            (MISSING, f"{names} is missing"),
            (UNDEFINED, f"{named(term.name)} has no value (NaN, or outside its bins)"),
        ):
            if (here := present & (column.codes == code)).any():
                causes.append(f"{cause} in {counted(cells.rows[here].sum(), 'row')}")
                lost |= here
    if not causes:
        return lost, ""
    detail = Note("; ".join(dict.fromkeys(causes)))
    if missing == "raise":
        raise StratModelsError(
            f"There are missing values: {detail}. Pass missing='drop' to leave those "
            f"rows out. {remedy_for_blanks(terms, cells)}"
        )
    if not (present & ~lost).any():
        raise StratModelsError(
            Reason(
                f"No row is complete: {detail.marked}.",
                "Check those columns, or do without them. "
                + remedy_for_blanks(terms, cells),
            )
        )
    share = cells.rows[lost].sum() / cells.rows[present].sum()
    dropped = (
        f"{cells.rows[lost].sum():,.0f} of {counted(cells.rows[present].sum(), 'row')}"
    )
    subjects = subjects_of(terms, cells)
    if subjects is not None and (known := float(np.nansum(subjects[lost]))):
        dropped += f" ({counted(known, 'subject')})"
        share = max(share, known / np.nansum(subjects))
    outcome = cells.columns[terms.outcomes[0]]
    if form == "any" and cells.time is not None and counts_events(terms, outcome):
        for amounts in (numbers_or_nan(outcome) * cells.weight, cells.time):
            if held := np.nansum(amounts[lost]):
                share = max(share, held / np.nansum(amounts[present]))
    notes.append(
        MissingValues(f"Dropped {dropped} with missing values: {detail.marked}.")
    )
    if share <= MAX_SHARE_LOST:
        return lost, ""
    if form == "any" and _are_totals(terms, cells, present, lost):
        notes.append(DROPPED_TOTALS)
        return lost, ""
    harm = f"That is {share:.0%} of the data, which may bias the result."
    return lost, Note(f"{notes[-1]} {harm}", remedy_for_blanks(terms, cells))


def _are_totals(
    terms: Terms, cells: Cells, present: BoolArray, lost: BoolArray
) -> bool:
    """Whether the dropped rows have their counts, and those add up the other rows."""
    outcome = cells.columns[terms.outcomes[0]]
    sizes = subjects_of(terms, cells) if cells.time is None else cells.time
    if cells.sampled or sizes is None or not counts_events(terms, outcome):
        return False
    events = numbers_or_nan(outcome) * cells.weight
    if not ((sizes > 0) & (events >= 0))[lost].all():
        return False
    events, sizes, rows = events[present], sizes[present], cells.rows[present]
    return repeat_the_rest(events, sizes, rows, lost[present], with_totals=False)


def _number_dropped(terms: Terms, cells: Cells, lost: BoolArray) -> float:
    subjects = subjects_of(terms, cells) if lost.any() else None
    if subjects is None:
        return float(cells.rows[lost].sum())
    return float(np.where(np.isnan(subjects), cells.rows, subjects)[lost].sum())


def remedy_for_blanks(terms: Terms, cells: Cells) -> str:
    """How to keep the rows of the term that loses the most."""
    term = max(cells.columns, key=lambda term: cells.columns[term].blank_rows)
    if not cells.columns[term].blank_rows:
        lost = [x for x, own in cells.columns.items() if UNDEFINED in own.codes]
        if not all(cells.columns[x].categorical for x in lost):
            return (
                "To keep those rows, give them a value inside the term, before it is "
                "compared or converted."
            )
        return (
            "Widen the bins (pd.cut leaves its lowest edge out), or give those rows a "
            "value of their own with .fillna('other') at the end of the term."
        )
    if term in terms.measured:
        return f"To keep those rows, fill in {term.name} in the data."
    if term in terms.summed or term is terms.trials:
        return f"If a blank means 0, fill {term.name} with .fillna(0) in the data."
    return fillna_advice(cells.columns[term], term in terms.strata + terms.by)


def subjects_of(terms: Terms, cells: Cells) -> FloatArray | None:
    """The subjects in each cell, NaN if unknown; None if a row is a subject."""
    sizes = [terms.trials] if terms.trials else terms.outcomes
    if not terms.trials and len(sizes) == 1:
        return cells.weight if terms.weights else None
    return sum(numbers_or_nan(cells.columns[term]) for term in sizes) * cells.weight
