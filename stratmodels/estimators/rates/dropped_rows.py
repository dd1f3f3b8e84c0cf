"""What the rows dropped from a table of populations held, and whose they were."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stratmodels.messages import Caution, Note, named
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells, remedy_for_blanks, subjects_of
from stratmodels.reading.coding.amounts import numbers_or_nan
from stratmodels.reading.coding.blanks import fillna_advice
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.count_tables import combined
from stratmodels.reading.counting import MISSING
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.margins import DROPPED_TOTALS, repeat_the_rest
from stratmodels.wording import counted, listing

# CDC WONDER hides 1 to 9 deaths. If the counts shown start a little higher, as at 16
# in US Cancer Statistics, that is taken for the source's own limit.
USUAL_MOST_HIDDEN, MAX_MOST_HIDDEN = 9, 24

BLANK_COUNTS = Caution(
    "Rows with a blank count were left out, so the estimate may be far off.",
    "The notes say how to fill them in, or to bound the result.",
)
ROWS_DROPPED = Caution(
    "Rows that hold events or time were left out, so the estimate may be far off.",
    "The notes say how much they held.",
)


def amounts(terms: Terms, cells: Cells) -> tuple[FloatArray, FloatArray]:
    """Each cell's events, and its time or people; NaN where they are blank."""
    events = numbers_or_nan(cells.columns[terms.outcomes[0]]) * cells.weight
    sizes = subjects_of(terms, cells) if cells.time is None else cells.time
    assert sizes is not None
    return events, sizes


def real_losses(terms: Terms, cells: Cells, notes: list[str]) -> Cells | None:
    """The dropped cells, but for those that are empty or the totals of the rest."""
    if (lost := cells.lost) is None:
        return None
    events, sizes = amounts(terms, lost)
    labelled = _labelled(terms, lost)
    held = (events > 0) | (sizes > 0) | (labelled & np.isnan(sizes))
    if _are_totals(terms, cells, lost, ~labelled & held):
        notes.append(DROPPED_TOTALS)
        held &= labelled
    return lost.take(held) if held.any() else None


def losses_note(terms: Terms, cells: Cells, lost: Cells, unit: str) -> Note:
    names = dict.fromkeys(_labels(lost, terms.exposures)[0])
    owners = [row for row in names if row and len(row) == len(terms.exposures)]
    whose = f" in {listing(owners, len(owners))}" if owners else ""
    events, sizes = amounts(terms, lost)
    kept = amounts(terms, cells)
    held = [
        _held(events, kept[0], "events"),
        _held(
            sizes, kept[1], named(unit) if terms.time and unit != "people" else "people"
        ),
    ]
    facts = [
        f"{counted(lost.rows.sum(), 'row')} with missing values{whose} "
        f"{'was' if lost.rows.sum() == 1 else 'were'} left out, holding "
        f"{' and '.join(held)}."
    ]
    advice = []
    if np.isnan(events).any():
        facts.append(
            "Counts that are hidden because they are small are not missing at random: "
            "leaving them out biases the result."
        )
        advice.append(_how_to_bound(terms.outcomes[0], cells))
    labelled = _labelled(terms, lost)
    denominator, unsized = terms.time or terms.trials, labelled & np.isnan(sizes)
    if denominator and unsized.any() and (events[unsized] == 0).all():
        # As where the population was worked back from a published rate.
        facts.append("Leaving out the rows without events makes the rates too high.")
        advice.append(
            f"Fill in {denominator.name} from another source, or with 0 if nobody was "
            "there."
        )
    elif denominator and unsized.any():
        facts.append("The result describes only the rows that remain.")
        advice.append(
            f"Fill in {denominator.name} from another source. Or leave those rows out "
            f"with subset=data[{denominator.column!r}].notna(), and end the bands at "
            "the ages that remain."
        )
    if not labelled.all():
        advice.append(_how_to_label(terms, lost.take(~labelled)))
    return Note(" ".join(facts), " ".join(advice))


def positions_in(labels: pd.Index, lost: Cells, terms: Sequence[Term]) -> IntArray:
    """Where each dropped cell stands among populations or strata; -1 if nowhere."""
    if not terms:
        return np.zeros(len(lost.rows), dtype=np.intp)
    rows = [label if len(terms) > 1 else (label,) for label in labels]
    # Spellings were joined after these cells were dropped.
    known = {tuple(map(meaning, row)): i for i, row in enumerate(rows)}
    known |= {row: i for i, row in enumerate(rows)}
    own, kind = _labels(lost, terms)
    found = [known.get(row, known.get(tuple(map(meaning, row)), -1)) for row in own]
    return np.array(found, dtype=np.intp)[kind]


def _labels(
    cells: Cells, terms: Sequence[Term]
) -> tuple[list[tuple[Hashable, ...]], IntArray]:
    """The combinations of values, short of any that is blank; and each cell's."""
    columns = [cells.columns[term] for term in terms]
    kind = combined((np.maximum(x.codes, -1) for x in columns), len(cells.rows))
    first = np.unique(kind, return_index=True)[1]
    rows = [
        tuple(x.values[x.codes[at]] for x in columns if x.codes[at] >= 0)
        for at in first
    ]
    return rows, kind


def _labelled(terms: Terms, cells: Cells) -> BoolArray:
    labelled = np.ones(len(cells.rows), dtype=bool)
    for term in terms.exposures + terms.strata:
        labelled &= cells.columns[term].codes >= 0
    return labelled


def _are_totals(terms: Terms, cells: Cells, lost: Cells, marked: BoolArray) -> bool:
    """Whether the marked cells repeat all the others, once or at several levels."""
    events, sizes = map(np.append, amounts(terms, lost), amounts(terms, cells))
    rows = np.append(lost.rows, cells.rows)
    marked = np.append(marked, np.zeros(len(cells.rows), dtype=bool))
    return repeat_the_rest(events, sizes, rows, marked, bool(cells.with_totals))


def _held(lost: FloatArray, kept: FloatArray, unit: str) -> str:
    known, unknown = np.nansum(lost), np.isnan(lost).any()
    if not known:
        kind = "number" if unit in ("events", "people") else "amount"
        return f"an unknown {kind} of {unit}" if unknown else f"no {unit}"
    share = known / (known + kept.sum())
    number = f"{known:,.0f}" if known >= 1000 else f"{known:.4g}"
    percent = f"{share:.0%}" if share >= 0.01 else "under 1%"
    unit = "event" if (known, unit) == (1, "events") else unit
    return f"{'at least ' if unknown else ''}{number} {unit} ({percent} of all)"


def _how_to_bound(outcome: Term, cells: Cells) -> str:
    shown = numbers_or_nan(cells.columns[outcome])
    below = math.ceil(shown[shown > 0].min(initial=1e9)) - 1
    most = below if USUAL_MOST_HIDDEN < below <= MAX_MOST_HIDDEN else USUAL_MOST_HIDDEN
    least = int((shown == 0).any())
    name = outcome.code
    return (
        "To bound it, fit with the least and with the most that the source hides, as "
        f"with {name}.fillna({least}) and {name}.fillna({most}) in the formula. If a "
        f"blank means 0, write {name}.fillna(0)."
    )


def _how_to_label(terms: Terms, lost: Cells) -> str:
    labels = {term: lost.columns[term] for term in terms.exposures + terms.strata}
    column = max(labels.values(), key=lambda x: lost.rows[x.codes == MISSING].sum())
    if MISSING not in column.codes:
        unbinned = {term: replace(x, blank_rows=0) for term, x in labels.items()}
        return remedy_for_blanks(terms, replace(lost, columns=unbinned))
    keep = fillna_advice(column, is_stratifier=True)
    return f"{keep} If they are totals, leave them out with subset=."
