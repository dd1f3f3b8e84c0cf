"""The arguments of `from_formula`, and the way from them to counted cells."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.reading.cell_totals import Cells, count_cells
from stratmodels.reading.formula.column_names import Source
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.survey_terms import survey_terms
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.sources.pandas_frames import FrameSource
from stratmodels.reading.sources.rows import Rows
from stratmodels.reading.stacked_imputations import warn_if_stacked
from stratmodels.reading.survey import Survey

_ENGINES = ("polars", "pyarrow", "duckdb", "_duckdb", "pyspark")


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
    survey: Survey | None = None
    # What the user calls `person_time`, for messages.
    time_argument: str = "person_time"
    # The arguments that give `Terms.measured`, by their names.
    measured: Mapping[str, Any] = field(default_factory=dict)
    # Further terms whose every value is kept, for a regression.
    covariates: tuple[str, ...] = ()


def caller_environment(eval_env: Any) -> Any:
    """The names seen by whoever called the function that calls this one."""
    import patsy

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


def read_cells(
    request: Request,
    data: Any,
    n_exposures: int = 1,
    many_outcomes: bool = False,
    subjects: bool = False,
) -> tuple[Terms, Cells, list[str]]:
    """The formula's terms, the cells that have subjects, and the notes so far.

    With `subjects`, the outcome's place holds an identifier, which is never a count.
    """
    terms, rows, scope = read_rows(request, data, n_exposures, many_outcomes)
    form = "any" if n_exposures else "populations"
    if subjects or (request.event is not None and terms.time):
        form = "subjects"
    cells = count_cells(terms, rows, scope, request.missing, form)
    return terms, cells, scope.source.notes


def read_rows(
    request: Request, data: Any, n_exposures: int = 1, many_outcomes: bool = False
) -> tuple[Terms, Rows, Scope]:
    """The formula's terms and their columns, which an engine has grouped."""
    check_option("missing", request.missing, ("drop", "raise"))
    formula = parse_formula(request.formula, n_exposures, many_outcomes)
    source = open_source(data, request.subset)
    scope = Scope(source, request.environment)
    terms = Terms(
        outcomes=tuple(map(scope.term, formula.outcomes)),
        exposures=tuple(map(scope.term, formula.exposures)),
        strata=tuple(map(scope.term, formula.strata)),
        by=_by_terms(request.by, scope),
        trials=_argument_term("trials", request.trials, source),
        weights=_argument_term("freq_weights", request.freq_weights, source),
        time=_argument_term(request.time_argument, request.person_time, source),
        survey=survey_terms(request.survey, partial(_argument_term, source=source)),
        covariates=tuple(map(scope.term, request.covariates)),
        measured=tuple(
            term
            for argument, given in request.measured.items()
            if (term := _argument_term(argument, given, source))
        ),
    )
    _check_roles(terms, request)
    apart = (*terms.outcomes, *terms.exposures, *terms.by)
    warn_if_stacked(source, (x for term in apart for x in term.columns.values()))
    if isinstance(source, FrameSource):
        return terms, source.rows(terms), scope
    # An engine must keep every measured value, as it does a stratifier's.
    by_value = replace(terms, strata=(*terms.strata, *terms.measured))
    return terms, source.grouped(by_value, scope), scope


def open_source(data: Any, subset: Any) -> Any:
    if type(data).__module__.startswith("narwhals") and hasattr(data, "to_native"):
        data = data.to_native()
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
        if isinstance(given, (int, float)):
            raise StratModelsError(
                f"There is no column {given!r} in the data. {argument}= takes a "
                "column's name or a value for each row, and not one number for all."
            )
        raise source.unknown(given, f"({argument}= names it.)")
    return Term.of_column(given)


def _check_roles(terms: Terms, request: Request) -> None:
    time_role = f"{request.time_argument}="
    forms = {
        "'events + non_events ~ ...'": len(terms.outcomes) > 1,
        "trials=": terms.trials,
        time_role: terms.time,
        "event=": request.event is not None and not terms.time,
    }
    if len(given := [form for form, used in forms.items() if used]) > 1:
        raise StratModelsError(
            f"{given[0]} and {given[1]} describe different forms of data. Use only one."
        )
    left = {name for term in terms.outcomes for name in term.columns.values()}
    for term in (*terms.exposures, *terms.strata, *terms.by, *terms.covariates):
        if shared := [name for name in term.columns.values() if name in left]:
            raise StratModelsError(
                f"Column {shared[0]!r} is on both sides of the formula. The outcome "
                "cannot also be "
                + (
                    "a covariate."
                    if term in terms.covariates
                    else "the exposure, a stratum or a by= group."
                )
            )
    roles = [
        *(("the outcome", term) for term in terms.outcomes),
        *(("the exposure", term) for term in terms.exposures),
        ("trials=", terms.trials),
        ("freq_weights=", terms.weights),
        (time_role, terms.time),
        *zip((f"{name}=" for name in request.measured), terms.measured, strict=False),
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
