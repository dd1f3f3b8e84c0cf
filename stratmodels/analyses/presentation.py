"""How each kind of `EffectTable` is labelled and laid out, in print and in a plot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import pandas as pd

from stratmodels.analyses import row_tallies
from stratmodels.analyses.collected import OVERALL, Collected, Listed
from stratmodels.messages import Caution, Note
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Fields
from stratmodels.report.effect_table import TablePage
from stratmodels.report.forest_plot.record import DIAMOND, SQUARE, Forest
from stratmodels.report.interaction_tests import name_tests
from stratmodels.report.level_names import (
    arm_name,
    is_presence,
    unless_yes_and_no,
    variable_name,
)
from stratmodels.report.outline import index_of_keys
from stratmodels.report.style import Style, for_readers, own_label
from stratmodels.results.comparisons import Comparisons
from stratmodels.wording import counted, label_text

_Key: TypeAlias = tuple[Hashable, ...]
_Labels: TypeAlias = tuple[str, ...]
_TITLES = {
    "exposure": "for each exposure",
    "outcome": "for each outcome",
    "strata": "adjusted for each variable",
    "subgroup": "in subgroups",
    "event": "for each adverse event",
}
_SEARCHED = Caution(
    "The p-values are not adjusted for the number of rows, so some may be small "
    "by chance.",
    "To allow for that, pass adjust='holm' or 'fdr_bh' to summary().",
)
_ADVICE = {
    "exposure": _SEARCHED,
    "outcome": _SEARCHED,
    "event": _SEARCHED,
    "strata": "A row's two estimates come from the same subjects.",
    "subgroup": (
        "The interaction p-value tests whether the effect differs between the "
        "subgroups of a variable. Judge by it, not by which confidence intervals "
        "exclude no effect."
    ),
}
_WITHOUT = Note(
    "'without' is the estimate adjusted for all but the row's variable, and the "
    "change is measured from it.",
    "It is blank if fit_options= does not suit those strata.",
)
_STRATA_USED = Note(
    "A stratum that lacks a group or has only one outcome may give no comparison, and "
    "is then not used. Its subjects stay in the counts and crude estimates.",
    "The table's notes attribute names those strata.",
)
_NOT_COLLAPSIBLE = (
    "With a common outcome, an odds ratio also changes on adjustment for a risk factor "
    "that is not a confounder."
)
# In percentage points; a smaller risk difference is given per 10,000 or the like.
_MIN_POINTS = 0.1


def forest_of(table: Collected, listed: Listed, alpha: float, plot: bool) -> Forest:
    fit = table.main
    exposure, rows = fit.design.exposure, listed.frame.copy()
    scale, axis_label = _scale(fit, rows)
    intervals = ["effect", "lower", "upper", "crude", "without"]
    rows[rows.columns.intersection(intervals)] *= scale
    forest = Forest(
        rows=rows,
        is_ratio=fit.measure.is_ratio,
        axis_label=axis_label,
        level=numbers.level_text(alpha),
        label_header=_label_header(table),
        exposed=arm_name(exposure, exposure.levels[0]),
        unexposed=arm_name(exposure, exposure.reference),
        columns=("counts", "risks", "rates", "effect", "pvalue"),
        together=table.several_levels,
        doses=table.several_levels,
        points=fit.measure.short == "rd" and scale == 100,
        weighted=fit.weighted,
        footer=_footer(table),
    )
    labels = _key_labels(table, listed.keys)
    reference_rows = plot and table.several_levels and table.kind == "exposure"
    if row_tallies.is_case_control(table):
        rows = rows.assign(**row_tallies.cases_and_controls(listed))
        forest = replace(forest, rows=rows)
    if table.kind == "exposure":
        return _exposures(forest, listed, labels, reference_rows)
    arms: list[tuple[str, ...]] = [
        (arm_name(exposure, level),) for level in listed.levels
    ]
    if table.several_levels:
        forest = replace(forest, exposed=styled.name(exposure.name))
    else:
        arms = [()] * len(arms)
    if table.kind == "subgroup":
        return _subgroups(forest, listed, labels, arms)
    keys = [(*key, *arm) for key, arm in zip(listed.keys, arms, strict=True)]
    if table.kind == "strata":
        columns = "counts", "effect", _baseline(listed), "change_percent"
        forest = replace(forest, columns=columns)
    labels = [(*key, *arm) for key, arm in zip(labels, arms, strict=True)]
    return replace(forest, rows=_labelled(rows, keys, labels))


def page_of(
    table: Collected, listed: Listed, alpha: float, method: str | None
) -> TablePage:
    tallies = row_tallies.tally_columns(table, listed)
    listed = replace(listed, frame=listed.frame.assign(**tallies))
    fit, forest = table.main, forest_of(table, listed, alpha, plot=False)
    adjusted = "pvalue_adjusted" in listed.frame
    columns = ["counts", "effect", "pvalue_adjusted" if adjusted else "pvalue"]
    if table.kind == "strata":
        columns = [*tallies, _baseline(listed), "effect", "change_percent"]
        if adjusted:
            columns.append("pvalue_adjusted")
    elif table.kind == "subgroup":
        columns = [*columns[: 3 if adjusted else 2], "interaction_pvalue"]
    if table.kind != "strata":
        columns += tallies
    notes = table.notes_beside_columns(has_missing="missing" in tallies)
    advice = _ADVICE[table.kind]
    if advice != _SEARCHED or (len(forest.rows) > 1 and not adjusted):
        notes.append(advice)
    if "without" in listed.frame:
        notes.append(_WITHOUT)
    notes += adjustment_notes(listed)
    if table.kind == "subgroup":
        notes[:0] = [_overall_test(table, listed), *_interaction_tests(table)]
    if table.kind == "strata" and fit.measure.short == "or":
        notes.append(_NOT_COLLAPSIBLE)
    if "strata_used" in tallies:
        notes.append(_STRATA_USED)
    arms: Sequence[str] = ()
    if table.several_levels and table.kind != "exposure":
        exposure = fit.design.exposure
        arms = [arm_name(exposure, level) for level in dict.fromkeys(listed.levels)]
    return TablePage(
        forest=forest,
        title=f"{fit.title} {fit.measure.title} {_TITLES[table.kind]}",
        fields=_fields(table, alpha, method),
        short_measure=fit.measure.short.upper(),
        columns=columns,
        notes=notes,
        arms=arms,
        style=Style({name: label_text(name) for name in _alike(table)}),
        arm_level=0 if table.kind == "subgroup" else -1,
    )


def adjustment_notes(listed: Listed) -> list[str]:
    if listed.adjust is None:
        return []
    tests = counted(listed.tests, "test")
    pvalues = "skewness-corrected p-values" if listed.adjusts_skew else "p-values"
    return [f"The {pvalues} are adjusted for {tests}, by the method {listed.adjust!r}."]


def _label_header(table: Collected) -> str:
    """Only adverse events have a column's name first, and no word of ours."""
    names: list[str] = list(map(styled.name, table.names))
    if table.kind != "event":
        names[0] = styled.written(partial(_first_header, str(table.names[0])))
    return styled.listed(names)


def _first_header(word: str, style: Style) -> str:
    return own_label(style, word) or (word.capitalize() if for_readers(style) else word)


def _baseline(listed: Listed) -> str:
    """The column that a confounder's change is measured from."""
    return "without" if "without" in listed.frame else "crude"


def _labelled(
    rows: pd.DataFrame, keys: Sequence[_Key], labels: Sequence[_Labels]
) -> pd.DataFrame:
    """The keys tell the rows apart, and the labels are what a style rewrites."""
    rows = rows.assign(labels=pd.Series(labels, rows.index, dtype=object))
    return rows.set_axis(index_of_keys(keys))


def _variable_labels(table: Collected) -> dict[Hashable, str]:
    labels: dict[Hashable, str] = {x.name: styled.name(x.name) for x in table.analyses}
    return labels | {name: styled.term_as_typed(name) for name in _alike(table)}


def _alike(table: Collected) -> list[Hashable]:
    """Terms that stay as typed, since a reader's name would be another row's too."""
    labels = {x.name: styled.name(x.name) for x in table.analyses}
    times = Counter(labels.values())
    return [name for name, label in labels.items() if times[label] > 1]


def _key_labels(table: Collected, keys: Sequence[_Key]) -> list[_Labels]:
    """Of each row's variable or event, and then of its groups."""
    if table.kind == "event":
        return [tuple(map(styled.level, table.names, key)) for key in keys]
    variables = _variable_labels(table)
    if table.kind == "subgroup":
        return [(variables[name], styled.level(name, level)) for name, level in keys]
    return [
        (variables[name], *map(styled.level, table.names[1:], groups))
        for name, *groups in keys
    ]


def _exposures(
    forest: Forest, listed: Listed, shown: Sequence[_Labels], reference_rows: bool
) -> Forest:
    """Each has its own levels, which are named unless they are just yes and no."""
    keys, labels, references = [], [], []
    for key, (name, *groups), level, fit in zip(
        listed.keys, shown, listed.levels, listed.fits, strict=True
    ):
        label: str = styled.level(key[0], level)
        reference: str = ""
        if fit:
            exposure = fit.design.exposure
            reference = styled.level(key[0], exposure.reference)
            if not reference_rows:
                name, label = _compared(exposure, name, label, reference)
        keys.append((str(name), *key[1:], str(label)))
        labels.append((name, *groups, label))
        references.append(reference)
    rows = _labelled(forest.rows, keys, labels)
    if reference_rows:
        rows = rows.assign(reference=pd.Series(references, rows.index, dtype=object))
    return replace(forest, rows=rows, exposed="Exposed", unexposed="Unexposed")


def _compared(
    exposure: Exposure, name: str, level: str, reference: str
) -> tuple[str, str]:
    """The heading and the label of a row, where the reference has no row of its own."""
    if len(exposure.levels) > 1:
        return styled.phrase(name, " (vs ", reference, ")"), level
    named = styled.phrase(name, " (", level, " vs ", reference, ")")
    if is_presence(exposure):
        return unless_yes_and_no(name, named, level, reference), ""
    return named, ""


def _subgroups(
    forest: Forest, listed: Listed, labels: Sequence[_Labels], arms: Sequence[_Labels]
) -> Forest:
    """Each arm has a block, since an interaction p-value belongs to one arm."""
    keys = [
        (*arm, variable_name(variable), label_text(level))
        for arm, (variable, level) in zip(arms, listed.keys, strict=True)
    ]
    overall = [key == (OVERALL, "") for key in listed.keys]
    labels = [(*arm, *key) for arm, key in zip(arms, labels, strict=True)]
    rows = _labelled(forest.rows, keys, labels).assign(
        mark=[DIAMOND if pooled else SQUARE for pooled in overall],
        evidence=lambda rows: rows[["pvalue", "interaction_pvalue"]].min(axis=1),
    )
    if arms[0]:
        rows = rows.iloc[rows.index.codes[0].argsort(kind="stable")]
    return replace(
        forest,
        rows=rows,
        label_header="Subgroup",
        columns=("counts", "risks", "rates", "effect", "interaction_pvalue"),
        together=True,
        doses=False,
    )


def _interaction_tests(table: Collected) -> list[str]:
    """An arm is named only where a variable's arms have different tests."""
    tests, names = [], _variable_labels(table)
    for analysis in table.analyses:
        if (test := analysis.modification) and analysis.fit:
            name, exposure = names[analysis.name], analysis.fit.design.exposure
            for level, method in zip(exposure.levels, test.by_row, strict=True):
                arm = [] if test.methods is None else [arm_name(exposure, level)]
                tests.append((styled.listed([name, *arm]), method))
    return name_tests(tests, design_based=table.main.weighted)


def _cautions_on_interaction(table: Collected) -> list[str]:
    names = _variable_labels(table)
    return [
        styled.about(
            styled.phrase("Interaction p-value for ", names[x.name], ": "), test.note
        )
        for x in table.analyses
        if (test := x.modification) and isinstance(test.note, Caution)
    ]


def _overall_test(table: Collected, listed: Listed) -> str:
    """The table has room only for the p-values of interaction."""
    said = []
    for key, level, p in zip(
        listed.keys, listed.levels, listed.frame["pvalue"], strict=True
    ):
        if key == (OVERALL, ""):
            text = "no p-value" if pd.isna(p) else numbers.pvalue_phrase(p)
            arm = styled.level(table.main.design.exposure.name, level)
            said.append(
                styled.phrase(text, " for ", arm) if table.several_levels else text
            )
    return styled.phrase("Overall: ", styled.listed(said, "; "), ".")


def _scale(fit: Comparisons, rows: pd.DataFrame) -> tuple[float, str]:
    measure, scale = fit.measure, 1.0
    if not measure.is_ratio:
        largest = rows[["effect", "lower", "upper"]].abs().max(axis=None)
        if not measure.person_time and not 100 * largest < _MIN_POINTS:
            return 100.0, "Risk difference in percentage points"
        scale = numbers.readable_scale(largest, measure.person_time)
    return scale, parts.measure_text(measure, fit.design.time_unit, scale)


def _facts(table: Collected) -> list[tuple[str, str]]:
    """What all rows share."""
    design = table.main.design
    facts: list[tuple[str, str]] = []
    if len(events := {fit.design.event for fit in table.fits}) == 1:
        facts.append(("Event", styled.event(events.pop())))
    elif len(events) > 1:
        shown = [styled.event(fit.design.event) for fit in table.fits[: parts.MAX_ROWS]]
        more = ["..."] if len(table.fits) > len(shown) else []
        facts.append(("Events", styled.listed([*dict.fromkeys(shown), *more], "; ")))
    if table.kind != "exposure":
        facts.append(("Comparison", parts.comparison_text(design.exposure)))
    stratified = [fit.strata for fit in table.fits if len(fit.strata) > 1]
    if table.kind != "strata" and stratified:
        names = list(dict.fromkeys(x for strata in stratified for x in strata.names))
        text = parts.names_of(pd.MultiIndex.from_tuples([], names=names))
        if any(set(fit.strata.names) != set(names) for fit in table.fits):
            text = styled.phrase(text, "; an exposure is not adjusted for itself")
        facts.append(("Strata", text))
    if covariates := dict.fromkeys(x for fit in table.fits for x in fit.covariates()):
        text = styled.listed(map(styled.name, covariates))
        if any(len(fit.covariates()) < len(covariates) for fit in table.fits):
            text = styled.phrase(text, "; each but in its own rows")
        facts.append(("Covariates", text))
    return facts


def _methods_used(table: Collected, method: str | None) -> list[str]:
    """A joint fit of several levels has Wald intervals, beside others' exact ones."""
    kinds = {x.design.n_levels: x for x in reversed(table.analyses) if x.design}
    return sorted({x.fit.estimates.choose(method) for x in kinds.values() if x.fit})


def _fields(table: Collected, alpha: float, method: str | None) -> Fields:
    fit = table.main
    left: list[tuple[str, str]] = (
        [("Formula", Note("", table.formula))] if table.formula else []
    )
    right = [parts.interval_field(alpha, *_methods_used(table, method))]
    if not fit.measure.person_time:
        sizes = {own.nobs // table.repeats for own in table.fits}
        span = sorted({min(sizes), max(sizes)})
        right.insert(0, ("Subjects", " to ".join(map(numbers.amount, span))))
    return Fields([*left, *_facts(table)], right)


def _footer(table: Collected) -> tuple[str, ...]:
    fit = table.main
    tests = [*_interaction_tests(table), *_cautions_on_interaction(table)]
    facts = [styled.phrase(f"{name.lower()}: ", text) for name, text in _facts(table)]
    chosen = [table.shown_note] if table.shown_note else []
    return (styled.listed([fit.title, *facts], "; "), *chosen, *fit.footer(), *tests)
