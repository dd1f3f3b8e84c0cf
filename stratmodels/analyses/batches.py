"""The fits of a screen, stacked so that their rows are found in one pass."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.miettinen_nurminen import MiettinenNurminen
from stratmodels.inference import advice
from stratmodels.inference.fit import Fit
from stratmodels.messages import data_caution
from stratmodels.methods.arrays import IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.design import Design
from stratmodels.results.base import BaseResults, comparisons_of
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.stratified import Results, fit_of
from stratmodels.tables.tables import record_of, tables_of
from stratmodels.tables.tabulation import Tabulation

# Their fits cost little until limits are asked for, and their limits are never refused.
BATCHED = (MantelHaenszel, MiettinenNurminen)
# Comparisons times strata. A larger batch is no faster, and takes more memory.
MAX_BATCH_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class OnDemand:
    """A fit without options, which cannot fail, and which a batch may never need."""

    model: MantelHaenszel | MiettinenNurminen

    @cached_property
    def results(self) -> Results:
        return self.model.fit()


@dataclass(frozen=True, eq=False)
class Batch:
    """Fits of one shape as the groups of one fit, so that no stratum is padding."""

    positions: list[int]
    members: list[Results | OnDemand]
    fit: Comparisons
    # Advice suits all the comparisons of a fit, so a member alone may get other advice.
    shares_advice: bool

    def own_rows(
        self, frame: pd.DataFrame, method: str | None
    ) -> tuple[pd.DataFrame, IntArray]:
        """The batch's rows as each member has them, and each row's position.

        One that lacks a number is left out, to give its own reasons.
        """
        exposure, size = self.fit.design.exposure, len(self.members)
        shown = [i - 1 for i in exposure.order if i]
        complete = (frame["reason"] == "") & frame["lower"].notna()
        kept = complete.to_numpy().reshape(size, -1).all(axis=1)
        cautions = frame["caution"].to_numpy(copy=True).reshape(size, -1)
        if not self.shares_advice:
            for i in np.flatnonzero(kept & (cautions != "").any(axis=1)):
                cautions[i] = _own_fit(self.members[i]).cautions(method)[shown]
        dropped = [int(tables_behind(x).design.dropped) for x in self.members]
        frame = frame.assign(
            missing=np.repeat(dropped, len(shown)),
            caution=pd.Series(cautions.ravel(), frame.index, dtype=object),
        )
        rows = kept.repeat(len(shown))
        return frame[rows], np.repeat(self.positions, len(shown))[rows]


def tables_behind(member: Results | OnDemand) -> Tabulation:
    return record_of(member.model.tables)


def _own_fit(member: Results | OnDemand) -> Fit:
    return fit_of(member.results if isinstance(member, OnDemand) else member)


def batches_of(fits: Sequence[BaseResults | OnDemand | None]) -> list[Batch]:
    """`fits` have one measure and the same options. Some may be in no batch."""
    alike: dict[Hashable, dict[int, Results | OnDemand]] = {}
    for position, fit in enumerate(fits):
        if not isinstance(fit, (Results, OnDemand)) or type(fit.model) not in BATCHED:
            continue
        tables = tables_behind(fit)
        design, a = tables.design, tables.counts.a
        apart = tables.survey or design.dispersion or data_caution(design.notes)
        if design.groups is None and not apart:
            part = position * a.size // MAX_BATCH_CELLS
            kind = type(fit.model).__name__, a.shape, tuple(design.exposure.order), part
            alike.setdefault(kind, {})[position] = fit
    return [_stacked(members) for members in alike.values() if len(members) > 1]


def _stacked(by_position: dict[int, Results | OnDemand]) -> Batch:
    members = list(by_position.values())
    first, model = _own_fit(members[0]), members[0].model
    arrays = zip(*(tables_behind(x).counts.arrays for x in members), strict=True)
    a, n1, b, n0 = map(np.concatenate, arrays)
    counts = Counts(a, n1, b, n0, first.counts.person_time)
    design = Design(exposure=first.design.exposure, groups=pd.RangeIndex(len(members)))
    tables = tables_of(Tabulation.of(counts, first.tables.labels, design))
    fit = type(model)(tables, model.measure).fit(**first.options)
    shares_advice = advice.suits_each_comparison(fit_of(fit))
    return Batch(list(by_position), members, comparisons_of(fit), shares_advice)
