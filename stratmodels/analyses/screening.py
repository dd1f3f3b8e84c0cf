"""`screen` and `subgroups`: one formula, fitted for each of several variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from stratmodels.analyses.batches import BATCHED, OnDemand
from stratmodels.analyses.collected import (
    OVERALL,
    Analysis,
    Collected,
    check_estimator,
)
from stratmodels.analyses.effect_table import EffectTable
from stratmodels.errors import StratModelsError, check_flag, warn_about_data
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.progress import track
from stratmodels.messages import reason_from
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.templates import as_term, fill, role_of_slot
from stratmodels.reading.formula.term_scope import Scope
from stratmodels.reading.request import Request, caller_environment, open_source
from stratmodels.regression.term_names import variable_in
from stratmodels.report.style import PLAIN, Style
from stratmodels.results.base import BaseResults, estimates_of
from stratmodels.results.comparisons import Comparisons
from stratmodels.tables.many_columns import Counted, count_together
from stratmodels.tables.tables import tables_of
from stratmodels.wording import listing

_NAMES = {"exposure": "exposure", "outcome": "outcome", "strata": "confounder"}
# The keyword that may map each screened variable to a value of its own.
_OWN_KEYWORD = {"exposure": "reference", "outcome": "event"}
# With any other keyword, each variable is read alone.
_COUNTED_TOGETHER = {"measure", "subset", "event", "reference", "missing", "eval_env"}


def screen(
    formula: str,
    data: Any,
    variables: Iterable[Hashable],
    *,
    estimator: type[GroupModel] = MantelHaenszel,
    fit_options: Mapping[str, Any] | None = None,
    eval_env: Any = 0,
    progress: bool = False,
    **keywords: Any,
) -> EffectTable:
    """Fit a formula once for each exposure, outcome or possible confounder.

    Each row uses all the subjects that have its own variables. A row that cannot
    be estimated has its reason, and does not stop the others. An exposure that is
    among the strata is left out of them in its own row.

    Parameters
    ----------
    formula : str
        With ``{}`` where the variables go in turn: ``"ill ~ {} | sex"``,
        ``"{} ~ arm | site"`` or ``"mi ~ oc | {}"``.
    data : DataFrame, mapping of arrays, or another engine's frame
    variables : list or dict
        Names of columns, which need no quoting, or terms such as ``"I(age > 60)"``.
        A dict maps them to labels for printing and plots. Frames keep the names.
    estimator : class
        Any estimator that compares the groups of one exposure, `Ordinal` included.
    fit_options : dict, optional
        The arguments of its ``fit``.
    progress : bool
        Show a progress bar. It needs tqdm.
    eval_env, **keywords
        ``measure``, and the keywords of `Tables.from_formula`. For exposures,
        ``reference`` may be a dict by variable, and so may ``event`` for outcomes.

    Returns
    -------
    EffectTable

    Examples
    --------
    >>> import stratmodels as st
    >>> supper = st.datasets.load("oswego")
    >>> table = st.screen("ill ~ {} | sex", supper, ["milk", "cakes"], measure="rr")
    >>> frame = table.to_frame()
    >>> frame[["effect", "lower", "upper"]].round(2)
              effect  lower  upper
    exposure
    milk        0.89   0.35   2.29
    cakes       1.23   0.85   1.80
    """
    role, names, style = role_of_slot(formula), _listed(variables), _labels(variables)
    keywords["eval_env"] = caller_environment(eval_env)
    fitter = _Fitter(estimator, check_estimator(estimator, fit_options), data, keywords)
    keyword = _OWN_KEYWORD.get(role)
    own = _own_keywords(keyword, keywords, names)
    shared = [x for x in names if all(v is None for v in own.get(x, {}).values())]
    unset = {keyword: None} if own and keyword else {}
    counted = fitter.count_together(formula, shared, **unset)
    columns = fitter.columns()
    formulas = {x: fill(formula, x, columns) for x in names if x not in counted}
    fitter.check_terms(formulas.values())
    if role == "exposure":
        formulas = {name: _not_within_itself(text) for name, text in formulas.items()}
    analyses = []
    for step in track(range(len(names)), check_flag("progress", progress), "Screening"):
        name = names[step]
        if name in counted:
            analyses.append(fitter.attempt_counted(name, counted[name]))
        else:
            analyses.append(fitter.attempt(name, formulas[name], **own.get(name, {})))
    if role == "strata":
        fixed = fitter.fixed_strata(formula)
        analyses = [_with_baseline(x, fixed) for x in analyses]
    designs = [analysis.design for analysis in analyses if analysis.design]
    if not designs:
        raise StratModelsError(
            f"No row could be fitted. For '{names[0]}': {analyses[0].reason}"
        )
    groups = designs[0].groups
    index_names = (_NAMES[role], *([] if groups is None else groups.names))
    return _table(Collected(role, analyses, index_names, formula, style=style))


def subgroups(
    formula: str,
    data: Any,
    variables: Iterable[Hashable],
    *,
    estimator: type[GroupModel] = MantelHaenszel,
    fit_options: Mapping[str, Any] | None = None,
    test: str | None = None,
    eval_env: Any = 0,
    **keywords: Any,
) -> EffectTable:
    """The effect overall and in each subgroup, with a test of interaction per variable.

    A subject who lacks one variable is left out of that variable's rows alone.

    Parameters
    ----------
    formula : str
        The main analysis, such as ``"y ~ arm | site"``.
    data : DataFrame, mapping of arrays, or another engine's frame
    variables : list or dict
        Names of columns, or terms such as ``"I(age > 60)"``. They may be
        stratifiers too. A dict maps them to labels.
    test : {"wald", "likelihood-ratio", "adjusted-score"}, optional
        The test of interaction for every variable, as `Results.test_modification`
        takes it. By default each variable gets the test that suits its counts.
    estimator, fit_options, eval_env, **keywords
        As in `screen`, but without ``by``.

    Returns
    -------
    EffectTable
        Its first row is ``("Overall", "")``.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("migraine")
    >>> table = st.subgroups(
    ...     "better ~ treatment | sex", data, ["sex"], freq_weights="n"
    ... )
    >>> frame = table.to_frame()
    >>> frame["effect"].round(2).tolist()
    [3.31, 5.82, 2.04]
    """
    names, style = _listed(variables), _labels(variables)
    if keywords.pop("by", None) is not None:
        raise StratModelsError(
            "subgroups() takes no by=, as its variables are the groups. Add that "
            "column to them, or analyse one of its groups with subset=."
        )
    if OVERALL in names:
        raise StratModelsError(
            f"'{OVERALL}' names the row of all subjects. Rename that column, or list "
            f"it as \"Q('{OVERALL}')\"."
        )
    keywords["eval_env"] = caller_environment(eval_env)
    fitter = _Fitter(estimator, check_estimator(estimator, fit_options), data, keywords)
    analyses = [Analysis(OVERALL, fitter.fit(formula))]
    columns = fitter.columns()
    terms = {name: as_term(name, columns) for name in names}
    fitter.check_terms([], terms.values())
    for name, term in terms.items():
        analysis = fitter.attempt(name, formula, by=term)
        if fit := analysis.fit:
            analysis = replace(analysis, modification=_interaction(fit, test))
        analyses.append(analysis)
    index_names = "variable", "level"
    return _table(Collected("subgroup", analyses, index_names, formula, style=style))


def _interaction(fit: Comparisons, test: str | None) -> NamedTest:
    try:
        return fit.modification(test)
    except StratModelsError as error:
        # Each estimator knows its own tests, but calls the argument method=.
        raise StratModelsError(str(error).replace("method=", "test=")) from None


@dataclass(frozen=True, eq=False)
class _Fitter:
    estimator: type[GroupModel]
    options: Mapping[str, Any]
    data: Any
    keywords: Mapping[str, Any]

    def columns(self) -> list[Hashable]:
        return open_source(self.data, None).names

    def _scope(self) -> Scope:
        return Scope(open_source(self.data, None), self.keywords["eval_env"])

    def check_terms(self, formulas: Iterable[str], terms: Iterable[str] = ()) -> None:
        """A mistyped name is the caller's error, not a row that has no estimate."""
        texts = list(terms)
        for parts in map(parse_formula, formulas):
            texts += [*parts.outcomes, *parts.exposures, *parts.strata]
        scope = self._scope()
        for text in dict.fromkeys(texts):
            scope.term(text)

    def fit(self, formula: str, **changes: Any) -> BaseResults:
        keywords = {**self.keywords, **changes}
        return self._fitted(self.estimator.from_formula(formula, self.data, **keywords))

    def _fitted(self, model: Any) -> BaseResults:
        results: BaseResults = model.fit(**self.options)
        if self.estimator not in BATCHED:
            # Limits are found on demand, but a refusal must come now. They are kept.
            estimates_of(results).limits(0.05)
        return results

    def count_together(
        self, formula: str, names: list[Hashable], **changes: Any
    ) -> dict[Hashable, Counted]:
        """The tables of those variables that need no reading of their own."""
        given = {**self.keywords, **changes}
        reads = getattr(self.estimator.from_formula, "__func__", None)
        if reads is not vars(Model)["from_formula"].__func__:
            return {}
        if not given.keys() <= _COUNTED_TOGETHER:
            return {}
        request = Request(
            formula=formula,
            subset=given.get("subset"),
            freq_weights=None,
            trials=None,
            person_time=None,
            event=given.get("event"),
            reference=given.get("reference"),
            by=None,
            missing=given.get("missing", "drop"),
            environment=given["eval_env"],
        )
        return count_together(request, self.data, names)

    def attempt_counted(self, name: Hashable, counted: Counted) -> Analysis:
        assert issubclass(self.estimator, Model)
        for warning in counted.warnings:
            warn_about_data(warning)
        tables = tables_of(counted.table)
        try:
            model = self.estimator(tables, self.keywords.get("measure"))
            if (
                isinstance(model, BATCHED)
                and type(model) in BATCHED
                and not self.options
            ):
                return Analysis(name, OnDemand(model))
            return Analysis(name, self._fitted(model))
        except StratModelsError as error:
            if isinstance(error, (TypeError, ImportError)):
                raise
            return Analysis(name, reason=reason_from(error))

    def attempt(self, name: Hashable, formula: str, **changes: Any) -> Analysis:
        try:
            return Analysis(name, self.fit(formula, **changes))
        except StratModelsError as error:
            if isinstance(error, (TypeError, ImportError)):
                raise
            if self.keywords.get("missing") == "raise":
                lenient = replace(self, keywords={**self.keywords, "missing": "drop"})
                if lenient.attempt(name, formula, **changes).reason != str(error):
                    raise
            return Analysis(name, reason=reason_from(error))

    def fixed_strata(self, formula: str) -> set[str]:
        """The names of the stratifiers that every row of a screen has."""
        slot = "_screened_"
        strata = parse_formula(formula.replace("{}", slot)).strata
        scope = self._scope()
        return {scope.term(text).name for text in strata if slot not in text}


def _not_within_itself(formula: str) -> str:
    """The formula without the stratifier that is its exposure, however it is coded."""
    parts = parse_formula(formula)
    exposure = variable_in(parts.exposures[0])
    strata = [term for term in parts.strata if variable_in(term) != exposure]
    if len(strata) == len(parts.strata):
        return formula
    crude = f"{' + '.join(parts.outcomes)} ~ {parts.exposures[0]}"
    return f"{crude} | {' + '.join(strata)}" if strata else crude


def _with_baseline(analysis: Analysis, fixed: set[str]) -> Analysis:
    """Add the estimates from the same subjects in the `fixed` strata alone.

    Covariates stay, or the change would be theirs as well.
    """
    if (fit := analysis.fit) is None or not (fixed or fit.covariates()):
        return analysis
    if set(fit.strata.names) == fixed:
        return replace(analysis, without=fit.estimates.effect)
    return replace(analysis, without=fit.adjusted_for(fixed))


def _listed(variables: Any) -> list[Hashable]:
    names = list(variables) if pd.api.types.is_list_like(variables) else [variables]
    if not names or not all(isinstance(name, (str, int)) for name in names):
        raise StratModelsError(
            "The variables must be a list of one or more names of columns, or of "
            "terms as text, such as ['sex', 'I(age > 60)']."
        )
    return list(dict.fromkeys(names))


def _labels(variables: Any) -> Style:
    if not isinstance(variables, Mapping):
        return PLAIN
    labels = list(variables.values())
    texts = {x for x in labels if isinstance(x, str)} - {OVERALL}
    if len(texts) == len(labels):
        return Style(labels=variables)
    warn_about_data(
        "The dict's values would not tell the rows apart, so its keys label them. Give "
        f"each variable a text of its own, other than '{OVERALL}', or pass a list."
    )
    return PLAIN


def _own_keywords(
    keyword: str | None, keywords: Mapping[str, Any], names: list[Hashable]
) -> dict[Hashable, dict[str, Any]]:
    if keyword is None or not isinstance(given := keywords.get(keyword), Mapping):
        return {}
    if unknown := [name for name in given if name not in names]:
        raise StratModelsError(
            f"{keyword}= names {listing(unknown, len(unknown))}, but the variables "
            f"are {listing(names, len(names))}. Use their names as its keys."
        )
    return {name: {keyword: given.get(name)} for name in names}


def _table(collected: Collected) -> EffectTable:
    return EffectTable(collected.with_one_reference())
