"""The fits behind an `EffectTable`, and the frame and the notes that they make."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from stratmodels.analyses.batches import Batch, OnDemand, batches_of, tables_behind
from stratmodels.errors import StratModelsError
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.interaction.model import Interaction
from stratmodels.inference.effect_rows import shown_order
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.overview import change_percent
from stratmodels.messages import (
    Message,
    MissingValues,
    Note,
    Reason,
    as_message,
    filled,
    joined,
    named,
    prefixed,
    renamed,
    uncapitalized,
)
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.design import Design
from stratmodels.report.style import PLAIN, Style
from stratmodels.results.base import BaseResults, comparisons_of
from stratmodels.results.comparisons import Comparisons
from stratmodels.wording import label_text, listing

# What differs from row to row.
Kind: TypeAlias = Literal["exposure", "outcome", "strata", "subgroup", "event"]
OVERALL = "Overall"
# More numeric subgroups than this are probably a measurement.
_MAX_SUBGROUPS = 20
_BORROWED = Reason("Its p-value is that of the test of association.")


@dataclass(frozen=True, eq=False)
class Analysis:
    """One fit of a table, or why there is none."""

    # None for the batch of all adverse events, whose groups name its rows.
    name: Hashable
    source: BaseResults | OnDemand | None = None
    reason: str = ""
    modification: NamedTest | None = None
    # In a screen of confounders beside fixed strata, the estimates with those alone.
    without: FloatArray | None = None

    @property
    def results(self) -> BaseResults | None:
        return self.source.results if isinstance(self.source, OnDemand) else self.source

    @cached_property
    def design(self) -> Design | None:
        """None if there is no fit. It makes no fit that is on demand."""
        if isinstance(self.source, OnDemand):
            return tables_behind(self.source).design
        return self.fit.design if self.fit else None

    @cached_property
    def fit(self) -> Comparisons | None:
        return None if self.results is None else comparisons_of(self.results)

    def crude(self) -> Analysis:
        if self.results is None:
            return self
        crude = Analysis(self.name, crude_of(self.results))
        if crude.fit and self.modification:
            return replace(crude, modification=crude.fit.modification())
        return crude


def crude_of(results: BaseResults) -> BaseResults:
    if not hasattr(type(results), "crude"):
        raise StratModelsError(
            f"{type(results).__name__} have no crude fit. Make the table again, from a "
            "formula without strata."
        )
    crude: BaseResults = results.crude  # type: ignore[attr-defined]
    return crude


@dataclass(frozen=True, eq=False)
class Listed:
    """A table's rows, and the labels of each."""

    frame: pd.DataFrame
    # The analysis and the groups, without the exposure's level.
    keys: list[tuple[Hashable, ...]]
    levels: list[Hashable]
    # The analysis that the row comes from.
    analyses: list[Analysis]
    # How the frame's `pvalue_adjusted` was made, if it has one.
    adjust: str | None = None
    # Whether it comes from the skewness-corrected p-values, and not from `pvalue`.
    adjusts_skew: bool = False
    # How many p-values were adjusted, those of rows that are not shown included.
    tests: int = 0

    @property
    def fits(self) -> list[Comparisons | None]:
        """Each row's fit; None where it failed."""
        return [analysis.fit for analysis in self.analyses]

    def take(self, rows: list[int]) -> Listed:
        return replace(
            self,
            frame=self.frame.iloc[rows].reset_index(drop=True),
            keys=[self.keys[i] for i in rows],
            levels=[self.levels[i] for i in rows],
            analyses=[self.analyses[i] for i in rows],
        )


@dataclass(frozen=True, eq=False)
class Collected:
    kind: Kind
    # At least one has a fit.
    analyses: Sequence[Analysis]
    # Of the parts of a row's key.
    names: tuple[Hashable, ...]
    formula: str = ""
    # How often a fit holds each subject: once for each adverse event.
    repeats: int = 1
    # The labels that came with the variables.
    style: Style = PLAIN
    # The keys of the rows to show; None for all.
    shown: frozenset[tuple[Hashable, ...]] | None = None
    # How they were chosen, which a figure must say too.
    shown_note: str = ""
    _listed: dict[tuple[float, str | None], Listed] = field(
        default_factory=dict, init=False
    )

    @cached_property
    def fits(self) -> list[Comparisons]:
        return [analysis.fit for analysis in self.analyses if analysis.fit]

    @cached_property
    def main(self) -> Comparisons:
        """The first of the fits that have the most levels of their exposure."""
        main = max(self.analyses, key=lambda x: x.design.n_levels if x.design else 0)
        assert main.fit is not None
        return main.fit

    @cached_property
    def several_levels(self) -> bool:
        if self.kind == "exposure":
            return self.main.design.n_levels > 1
        exposures = [x.design.exposure for x in self.analyses if x.design]
        return len({level for x in exposures for level in x.levels}) > 1

    def with_one_reference(self) -> Collected:
        """Rows under one header must not be compared with different arms."""
        if self.kind == "exposure":
            return self
        exposure = self.main.design.exposure
        level = named(label_text(exposure.reference), of=exposure.name)
        reason = Reason(
            f"None of its subjects has {named(exposure.name)} = {level}, the reference "
            "of the other rows."
        )
        analyses = [
            Analysis(x.name, reason=reason)
            if x.design
            and meaning(x.design.exposure.reference) != meaning(exposure.reference)
            else x
            for x in self.analyses
        ]
        return replace(self, analyses=analyses)

    def crude(self) -> Collected:
        """Without the formula, whose strata these fits ignore."""
        return replace(self, analyses=[x.crude() for x in self.analyses], formula="")

    def listed(self, alpha: float, method: str | None) -> Listed:
        """It is made once, and the caller gets a frame of its own."""
        key = alpha, method if method is None else self.main.estimates.choose(method)
        if key not in self._listed:
            self._listed[key] = self._list(alpha, method)
        return replace(self._listed[key], frame=self._listed[key].frame.copy())

    @cached_property
    def _batches(self) -> list[Batch]:
        if self.kind not in ("exposure", "outcome"):
            return []
        return batches_of([analysis.source for analysis in self.analyses])

    def _list(self, alpha: float, method: str | None) -> Listed:
        frames: list[pd.DataFrame] = []
        # The position of each row's analysis.
        owners: list[int] = []
        for batch in self._batches:
            rows = self._rows(Analysis(None), batch.fit, alpha, method).frame
            rows, positions = batch.own_rows(rows, method)
            if len(rows):
                frames.append(rows)
                owners += positions.tolist()
        batched = set(owners)
        keys, levels, analyses = [], [], []
        for position, x in enumerate(self.analyses):
            if x.design and position in batched:
                compared = x.design.exposure.compared_levels
                keys += [self._key(x, ())] * len(compared)
            else:
                part = self._rows(x, x.fit, alpha, method) if x.fit else self._failed(x)
                frames.append(part.frame)
                compared = part.levels
                owners += [position] * len(compared)
                keys += part.keys
            levels += compared
            analyses += [x] * len(compared)
        columns = max((frame.columns for frame in frames), key=len)
        frame = pd.concat(frames)[columns].iloc[np.argsort(owners, kind="stable")]
        return Listed(frame.reset_index(drop=True), keys, levels, analyses)

    def notes(self, with_rows: bool) -> list[str]:
        """Each note once. `with_rows` adds the reasons and cautions of single rows."""
        about: dict[str, list[Hashable]] = {}
        for analysis in self.analyses:
            for note in dict.fromkeys(_notes(analysis, with_rows)):
                about.setdefault(note, []).append(analysis.name)
        return self._with_names(about.items())

    def notes_beside_columns(self, has_missing: bool) -> list[str]:
        """For a printed table, which has the strata used and maybe the missing.

        Notes that differ only in the name of their exposure become one. Those on
        levels of different columns stay apart, as their labels may differ.
        """
        if self.kind == "event":
            return self.notes(with_rows=False)
        alike: dict[str, list[tuple[Hashable, Message, Message]]] = {}
        for analysis in self.analyses:
            if (fit := analysis.fit) is None:
                continue
            tallied = fit.uninformative()
            for note in dict.fromkeys(_notes(analysis, with_rows=False)):
                in_column = has_missing and isinstance(note, MissingValues)
                if not in_column and note not in tallied:
                    general = _of_any_exposure(note, fit.design.exposure.name)
                    own = analysis.name, as_message(note), general
                    alike.setdefault(general.marked, []).append(own)
        about = []
        for rows in alike.values():
            names, notes, generals = zip(*rows, strict=True)
            differ = len({note.marked for note in notes}) > 1
            about.append((generals[0] if differ else notes[0], list(names)))
        return self._with_names(about)

    def _with_names(self, about: Iterable[tuple[str, list[Hashable]]]) -> list[str]:
        fitted = [analysis.name for analysis in self.analyses if analysis.fit]
        return [
            note if names == fitted else _about(names, note) for note, names in about
        ]

    def _rows(
        self, analysis: Analysis, fit: Comparisons, alpha: float, method: str | None
    ) -> Listed:
        design, rows = fit.design, fit.rows(alpha, method)
        further: dict[str, Any] = {"crude": fit.crude()}
        if self.kind == "strata":
            before = further["crude"]
            if analysis.without is not None:
                before = further["without"] = analysis.without
            further["change_percent"] = change_percent(fit.estimates.effect, before)
        further["missing"] = int(design.dropped)
        # The strongest finding may have an infinite ratio, and must not go uncounted.
        pvalues = fit.evidence(method)
        borrowed = rows["pvalue"].isna() & ~np.isnan(pvalues)
        if self.kind != "subgroup":
            reasons = rows["reason"].to_numpy(copy=True)
            for row in np.flatnonzero(borrowed):
                reasons[row] = joined([reasons[row], _BORROWED])
            rows["reason"] = pd.Series(reasons, dtype=object)
        rows["pvalue"] = pvalues
        further["reason"], further["caution"] = rows.pop("reason"), rows.pop("caution")
        if self.kind == "subgroup":
            test = analysis.modification
            tiled = np.tile(test.found.pvalue, design.n_groups) if test else np.nan
            further["interaction_pvalue"] = tiled
            methods = np.tile(test.by_row, design.n_groups) if test else ""
            further["interaction_method"] = methods
        order, group, level = shown_order(design)
        groups: list[tuple[Hashable, ...]] = [()]
        if design.groups is not None:
            crossed = design.groups.nlevels > 1
            groups = [label if crossed else (label,) for label in design.groups]
        return Listed(
            rows.assign(**further).iloc[order],
            [self._key(analysis, groups[i]) for i in group],
            [design.exposure.levels[i] for i in level],
            [analysis] * len(order),
        )

    def _failed(self, analysis: Analysis) -> Listed:
        levels: list[Hashable] = [""]
        if self.kind != "exposure":
            levels = self.main.design.exposure.compared_levels
        size = len(levels)
        frame = pd.DataFrame(
            {"reason": [analysis.reason] * size, "caution": ""}, dtype=object
        )
        if self.kind == "subgroup":
            frame["interaction_method"] = ""
        keys = [self._key(analysis, ())] * size
        return Listed(frame, keys, levels, [analysis] * size)

    def _key(
        self, analysis: Analysis, group: tuple[Hashable, ...]
    ) -> tuple[Hashable, ...]:
        key = group if self.kind == "event" else (analysis.name, *group)
        return key + ("",) * (len(self.names) - len(key))


def _notes(analysis: Analysis, with_rows: bool) -> list[str]:
    if (fit := analysis.fit) is None:
        return [analysis.reason] if with_rows else []
    said = list(fit.notes(with_rows))
    if test := analysis.modification:
        groups = fit.design.groups
        if (
            groups is not None
            and groups.dtype.kind in "iuf"
            and len(groups) > _MAX_SUBGROUPS
        ):
            said.append(
                Note(
                    f"Each of its {len(groups):,} values is a subgroup.",
                    "If it is continuous, bin it with pd.cut().",
                )
            )
        if test.note:
            said.append(prefixed(f"{test.title}: ", test.note))
        for reason in filter(None, test.found.reason):
            said.append(f"There is no interaction p-value, as {reason}.")
    return said


def _of_any_exposure(note: str, name: str) -> Message:
    for word in ("of", "in"):
        note = filled(note, f" {word} {named(name)}", f" {word} the exposure")
    return renamed(note, lambda text, of: text if of == name else named(text, of))


def _about(names: Sequence[Hashable], note: str) -> str:
    which = listing(map(named, names), len(names))
    if note.startswith("For '"):
        return prefixed(f"In {which}, ", uncapitalized(note))
    return prefixed(f"For {which}: ", note)


def check_estimator(estimator: Any, fit_options: Any) -> dict[str, Any]:
    """Returns the options to fit with."""
    suits = isinstance(estimator, type) and issubclass(estimator, GroupModel)
    if not suits or issubclass(estimator, Interaction):
        name = getattr(estimator, "__name__", repr(estimator))
        raise StratModelsError(
            f"estimator={name} does not compare the groups of one exposure. Pass "
            "the class itself, such as st.MantelHaenszel or st.ConditionalMLE."
        )
    if fit_options is not None and not isinstance(fit_options, Mapping):
        raise StratModelsError(
            "fit_options= must be a dict of the arguments of the estimator's fit(), "
            f"not {fit_options!r}."
        )
    return dict(fit_options or {})
