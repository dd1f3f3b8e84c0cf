"""From a formula and rows to a checked `Cohort`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn, warn_about_data
from stratmodels.estimators.log_rank.cohort import Cohort
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.risk_sets import Spells, rounding
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import read_amounts
from stratmodels.reading.coding.levels import code_outcome, read_levels
from stratmodels.reading.design import Design, Exposure
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.outcomes import refuse_flag
from stratmodels.reading.placed_rows import place_rows
from stratmodels.reading.request import Request, read_rows
from stratmodels.reading.sources.rows import Rows
from stratmodels.tables.from_formula import coded_exposure, place_cells
from stratmodels.tables.overlap import check_overlap
from stratmodels.wording import counted

# The fit's work grows with the square of the levels.
MAX_LEVELS = 100
# OSCNSR, cens, is_censored and alive, but not uncensored, census or not_alive.
_CENSORING = re.compile(
    r"(?i:(?<!un)(?<!not)(?<!not_)(?:cnsr|censor|alive|survived))"
    r"|(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:cens(?![a-z]))"
)
_DATE = re.compile(r"[0-9]{1,4}([-/.])\w{1,3}\1[0-9]{2,4}")


def check_formula(formula: str) -> None:
    """Answer the habits of R's coxph, for which the common advice would ignore time."""
    try:
        parsed = parse_formula(formula, n_exposures=0)
    except StratModelsError:
        # Reading it says what is wrong.
        return
    if parsed.outcomes[0].startswith("Surv("):
        raise StratModelsError(
            "LogRank takes no Surv(). Write 'status ~ group | stratum', and pass the "
            "time as time= and any late entry as entry=."
        )
    if len(parsed.exposures) != 1:
        raise StratModelsError(
            f"The formula {formula!r} must have one term for the groups to compare, as "
            "in 'status ~ group | site + sex'. Strata go after '|', without strata(). "
            "For covariates, use statsmodels' PHReg, and for the survival of one "
            "group, its SurvfuncRight."
        )


def read_cohort(request: Request, data: Any) -> Cohort:
    terms, rows, scope = read_rows(request, data)
    notes = scope.source.notes
    if len(terms.outcomes) > 1:
        raise StratModelsError(
            "LogRank takes one outcome, which says whether each row ended in the "
            "event. If a row stands for several subjects, pass freq_weights=."
        )
    times, in_years = _read_times(terms, rows, notes)
    cells, cell, weight, times = place_rows(terms, rows, scope, request.missing, times)
    time_name, *entry_names = (term.name for term in terms.measured)
    if entry_names:
        _check_entry(time_name, entry_names[0], times[0], times[1], weight)
    event, event_text = _events(terms, cells, request.event, notes)
    level, exposure = coded_exposure(terms, cells, request.reference, notes)
    _check_levels(exposure)
    placed = place_cells(terms, cells, notes)
    codes = np.arange(placed.width)[None] if placed.codes is None else placed.codes
    design = Design(
        outcome=terms.outcomes[0].name,
        event=event_text,
        exposure=exposure,
        groups=placed.groups,
        group_ranking=placed.group_ranking,
        disjoint_groups=placed.groups is not None,
        time_unit="years" if in_years else time_name,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
        dropped=cells.dropped,
    )
    entry = times[1] if entry_names else None
    cohort = Cohort(
        spells=Spells(level[cell], times[0], event[cell], weight, entry),
        place=(placed.group * placed.width + placed.stratum)[cell],
        codes=codes,
        labels=placed.labels,
        design=design,
        time_name=time_name,
        entry_name=entry_names[0] if entry_names else None,
    )
    if terms.strata:
        check_overlap(terms, cohort.subjects.swapaxes(1, 2))
    return cohort


def _read_times(
    terms: Terms, rows: Rows, notes: list[str]
) -> tuple[list[FloatArray], bool]:
    """The times of exit and of any entry, and whether they were durations."""
    found = []
    for term in terms.measured:
        _refuse_dates(term, rows.columns[term.column])
        found.append(read_amounts(term, rows.columns[term.column], notes, is_time=True))
        _doubt_packed_dates(term, found[-1][0], notes)
    if len({durations for _, durations in found}) > 1:
        names = " and ".join(term.name for term in terms.measured)
        raise StratModelsError(
            f"One of {names} holds durations and the other plain numbers, whose unit "
            "is unknown. Give both in the same form."
        )
    if in_years := found[0][1]:
        notes.append("Time was given as durations, and is in years of 365.25 days.")
    return [values for values, _ in found], in_years


def _refuse_dates(term: Term, series: pd.Series) -> None:
    if series.dtype.kind in "biuf":
        return
    dated = pd.api.types.infer_dtype(series).startswith(("date", "period"))
    known = series.dropna()
    if len(known) and (dated or _DATE.match(str(known.iloc[0]))):
        raise StratModelsError(
            f"Column {term.name!r} holds dates, such as {known.iloc[0]}, where "
            "the time since the start is needed. Subtract the date of randomization or "
            "of another origin, as in (end - start).dt.days."
        )


def _doubt_packed_dates(term: Term, values: FloatArray, notes: list[str]) -> None:
    """Numbers such as 20200313, which a file's reader does not take for dates."""
    if (values < 19000101).any() or (values > 21001231).any():
        return
    known = values[~np.isnan(values)]
    dated = np.isin(known % 100, range(1, 32)) & np.isin(
        known // 100 % 100, range(1, 13)
    )
    if len(known) and dated.all():
        note_and_warn(
            notes,
            Note(
                f"{named(term.name)} was taken as the time since the start, but its "
                f"values look like dates, such as {known.min():.0f}.",
                "If so, read them with pd.to_datetime(..., format='%Y%m%d'), and "
                "subtract the date of the start.",
            ),
        )


def _check_entry(
    time_name: str,
    entry_name: str,
    time: FloatArray,
    entry: FloatArray,
    weight: FloatArray,
) -> None:
    if (late := time - entry <= rounding(time, entry)).any():
        first = np.flatnonzero(late)[np.lexsort((time[late], entry[late]))[0]]
        raise StratModelsError(
            f"{entry_name} is not before {time_name} for "
            f"{counted(weight[late].sum(), 'subject')}, as where {entry_name} = "
            f"{entry[first]:.10g} and {time_name} = {time[first]:.10g}. time= is the "
            "time of exit, measured from the same origin as entry=, not the length of "
            "follow-up. If each subject has one row and is at risk on the day of entry "
            "itself, add half a day to every time of exit."
        )


def _events(
    terms: Terms, cells: Cells, event: Any, notes: list[str]
) -> tuple[BoolArray, str]:
    """Whether each cell has the event, and the event in words."""
    term = terms.outcomes[0]
    levels = read_levels(cells.columns[term], cells.rows, notes)
    if len(levels.labels) > 2:
        raise StratModelsError(
            f"The outcome {term.name} must have two values, the event and censoring, "
            f"but has {levels}. Name the event with I({term.code} == ...), which "
            "censors all the others; with competing events, that compares "
            "cause-specific hazards. Set codes for missing to NaN first."
        )
    events, text = code_outcome(levels, event, notes)
    refuse_flag(cells.columns[term], events.all())
    exit_time = terms.measured[0]
    if events.all() and (blank := cells.columns[exit_time].blank_rows):
        note_and_warn(
            notes,
            Note(
                "Every subject with a time had the event, and "
                f"{named(exit_time.name)} is missing in {counted(blank, 'row')}.",
                "If those had no event, give them the time at which follow-up ended: "
                "leaving them out biases the result.",
            ),
        )
    if cells.held_warning:
        warn_about_data(cells.held_warning)
    if event is None and term.tree is None and _CENSORING.search(term.name):
        note_and_warn(
            notes,
            Note(
                f"{text} was taken as the event, but the name suggests a flag for "
                "censoring, in which it means no event.",
                "If so, pass event=0. If not, confirm it with event=1.",
            ),
        )
    return events > 0, text


def _check_levels(exposure: Exposure) -> None:
    if (size := len(exposure.levels) + 1) > MAX_LEVELS:
        raise StratModelsError(
            f"{exposure.name} has {size:,} levels, and LogRank takes at most "
            f"{MAX_LEVELS}. Combine levels, or bin it with pd.cut()."
        )
