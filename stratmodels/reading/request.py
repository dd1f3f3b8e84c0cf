"""A formula and data become `Tables`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from stratmodels.errors import StratModelsError, check_option, warn
from stratmodels.methods.counts import Array, Counts
from stratmodels.reading.cell_totals import LARGE_SHARE, Cells, Rows, Terms, count_cells
from stratmodels.reading.coding.levels import code_exposure
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.design import Design, Exposure, joint_exposure, pack_strata
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.sources.pandas_frames import FrameSource, Source
from stratmodels.tables.tables import Tables
from stratmodels.wording import counted

_ENGINES = ("polars", "pyarrow", "duckdb", "_duckdb", "pyspark", "narwhals")


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `from_formula`."""

    formula: str
    subset: Any
    freq_weights: Any
    trials: Any
    person_time: Any
    event: Any
    reference: Any
    by: Any
    missing: str
    environment: Any


def caller_environment(eval_env: Any) -> Any:
    """The names seen by whoever called the function that calls this one."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env
    if isinstance(eval_env, Mapping):
        return patsy.EvalEnvironment([eval_env])
    if eval_env == -1:
        return patsy.EvalEnvironment([{}])
    try:
        if eval_env >= 0:
            return patsy.EvalEnvironment.capture(eval_env, reference=2)
    except (TypeError, ValueError):
        pass
    raise StratModelsError(
        f"eval_env={eval_env!r} must be a number of frames above the caller, a "
        "mapping of names, or a patsy.EvalEnvironment."
    )


def read_tables(request: Request, data: Any, n_exposures: int = 1) -> Tables:
    check_option("missing", request.missing, ("drop", "raise"))
    formula = parse_formula(request.formula, n_exposures)
    source = _open(data, request.subset)
    scope = Scope(source, request.environment)
    terms = Terms(
        outcomes=tuple(map(scope.term, formula.outcomes)),
        exposures=tuple(map(scope.term, formula.exposures)),
        strata=tuple(map(scope.term, formula.strata)),
        by=_by_terms(request.by, scope),
        trials=_argument_term("trials", request.trials, source),
        weights=_argument_term("freq_weights", request.freq_weights, source),
        time=_argument_term("person_time", request.person_time, source),
    )
    _check_roles(terms, request.event)
    if isinstance(source, FrameSource):
        rows = Rows({name: source.column(name) for name in terms.columns})
    else:
        rows = source.grouped(terms, scope)
    cells = count_cells(terms, rows, scope, request.missing)
    return _tabulate(terms, cells, request, source.notes)


def _open(data: Any, subset: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        return FrameSource(data, subset)
    if isinstance(data, Mapping):
        return FrameSource.from_mapping(data, subset)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return FrameSource(pd.DataFrame(data), subset)
    if type(data).__module__.partition(".")[0] in _ENGINES:
        from stratmodels.reading.sources.engine_frames import EngineSource

        return EngineSource(data, subset)
    fix = "For arrays of counts, use Tables.from_counts or Tables.from_array."
    if isinstance(data, (str, os.PathLike)):
        fix = "Read the file first, as with pd.read_csv."
    raise StratModelsError(
        "data must be a DataFrame, a dict of arrays, or a Polars, PyArrow, DuckDB or "
        f"PySpark table, not {type(data).__name__}. {fix}"
    )


def _by_terms(by: Any, scope: Scope) -> tuple[Term, ...]:
    texts = [] if by is None else list(by) if isinstance(by, (list, tuple)) else [by]
    if not all(isinstance(text, str) for text in texts):
        raise StratModelsError("by= must be a column's name, or a list of names.")
    return tuple(map(scope.term, dict.fromkeys(texts)))


def _argument_term(argument: str, given: Any, source: Source) -> Term | None:
    if given is None:
        return None
    if pd.api.types.is_list_like(given):
        while source.has(argument):
            argument += "_"
        source.add(argument, given)
        return Term.of_column(argument)
    if not source.has(given):
        raise source.unknown(given, f"({argument}= names it.)")
    return Term.of_column(given)


def _check_roles(terms: Terms, event: Any) -> None:
    forms = {
        "'events + non_events ~ ...'": len(terms.outcomes) == 2,
        "trials=": terms.trials,
        "person_time=": terms.time,
        "event=": event is not None and not terms.time,
    }
    if len(given := [form for form, used in forms.items() if used]) > 1:
        raise StratModelsError(
            f"{given[0]} and {given[1]} describe different forms of data. Use only one."
        )
    left = {name for term in terms.outcomes for name in term.columns.values()}
    for term in (*terms.exposures, *terms.strata, *terms.by):
        if shared := [name for name in term.columns.values() if name in left]:
            raise StratModelsError(
                f"Column {shared[0]!r} is on both sides of the formula. The outcome "
                "cannot also be the exposure, a stratum or a by= group."
            )
    roles = [
        *(("the outcome", term) for term in terms.outcomes),
        *(("the exposure", term) for term in terms.exposures),
        ("trials=", terms.trials),
        ("freq_weights=", terms.weights),
        ("person_time=", terms.time),
    ]
    taken = {term.column: "a stratum" for term in terms.strata if term.tree is None}
    taken |= {term.column: "by=" for term in terms.by if term.tree is None}
    for role, own in roles:
        if own is None or own.tree is not None:
            continue
        # Strata may be formed by a size, such as that of a litter.
        other = taken.get(own.column)
        if other and (role.startswith("the") or other not in ("a stratum", "by=")):
            raise StratModelsError(
                f"Column {own.column!r} is used twice, as {role} and as {other}. Give "
                "each role a column of its own."
            )
        taken[own.column] = role


def _tabulate(terms: Terms, cells: Cells, request: Request, notes: list[str]) -> Tables:
    events, sizes, event = events_and_sizes(terms, cells, request.event, notes)
    if not (filled := sizes > 0).all():
        if not filled.any():
            raise StratModelsError("Every row has a total or a time of 0. Check it.")
        cells, events, sizes = cells.take(filled), events[filled], sizes[filled]
    level, exposure = _exposure(terms, cells, request.reference, notes)
    stratum, labels = np.zeros_like(level), pd.Index(["all"], name="stratum")
    if terms.strata:
        stratum, labels = cross([cells.columns[term] for term in terms.strata], notes)
    group, groups, codes = np.zeros_like(level), None, None
    if terms.by:
        group, groups = cross([cells.columns[term] for term in terms.by], notes)
        stratum, codes = pack_strata(group, stratum, len(groups))
    time_name = terms.time.name if terms.time else None
    design = Design(
        outcome=" + ".join(term.name for term in terms.outcomes),
        event=event,
        exposure=exposure,
        groups=groups,
        disjoint_groups=groups is not None,
        time_unit="years" if cells.time_in_years else time_name,
        formula=request.formula,
    )
    if cells.time_in_years:
        notes.append(
            "Person-time was given as durations, and is in years of 365.25 days."
        )
    width = len(labels) if codes is None else codes.shape[1]
    shape = (design.n_groups, design.n_levels + 1, width)
    position = np.ravel_multi_index((group, level, stratum), shape)
    events, sizes = (
        np.bincount(position, x, np.prod(shape)).reshape(shape) for x in (events, sizes)
    )
    if terms.strata:
        _check_overlap(terms, sizes)
    counts = Counts.from_levels(events, sizes, person_time=terms.time is not None)
    design = replace(design, notes=tuple(dict.fromkeys(notes)))
    return Tables._build(counts, labels, design, codes)


def _exposure(
    terms: Terms, cells: Cells, reference: Any, notes: list[str]
) -> tuple[Array, Exposure]:
    references = _references(terms, reference)
    coded = [
        code_exposure(cells.columns[term], cells.rows, level, notes)
        for term, level in zip(terms.exposures, references, strict=True)
    ]
    if len(coded) == 1:
        return coded[0]
    (first, a), (second, b) = coded
    for exposure in (a, b):
        if len(exposure.levels) > 1:
            raise StratModelsError(
                f"Interaction needs two levels of {exposure.name}, which has "
                f"{len(exposure.levels) + 1}. Combine levels with I(), or pick two "
                "with subset=."
            )
    return first + 2 * second, joint_exposure(a, b)


def _references(terms: Terms, reference: Any) -> list[Any]:
    if isinstance(reference, Mapping):
        names = [(term.name, term.column) for term in terms.exposures]
        if all(any(key in pair for pair in names) for key in reference):
            return [reference.get(name, reference.get(own)) for name, own in names]
    elif len(terms.exposures) == 1 or reference is None:
        return [reference] * len(terms.exposures)
    elif isinstance(reference, (list, tuple)) and len(reference) == 2:
        return list(reference)
    example = ", ".join(f"{term.name!r}: level" for term in terms.exposures)
    raise StratModelsError(
        f"reference={reference!r} does not say which exposure it is for. Write "
        f"reference={{{example}}}."
    )


def _check_overlap(terms: Terms, sizes: Array) -> None:
    """Refuse, or warn of, strata so fine that they hold one exposure level each."""
    names = " + ".join(term.name for term in terms.strata)
    mixed = (sizes > 0).sum(axis=1) > 1
    advice = "If a stratifier is continuous, bin it with pd.cut() or pd.qcut()."
    if not mixed.any():
        strata = counted((sizes.sum(axis=1) > 0).sum(), "stratum", "strata")
        raise StratModelsError(
            f"None of the {strata} of {names} holds both groups, so there is nothing "
            f"to compare. {advice}"
        )
    share = sizes.sum(axis=1)[~mixed].sum() / sizes.sum()
    if share > LARGE_SHARE:
        warn(
            f"{share:.0%} of the {'person-time' if terms.time else 'subjects'} lie in "
            f"strata of {names} that hold only one group and compare nothing. {advice} "
            "In a matched case-control study, such sets are to be expected."
        )
