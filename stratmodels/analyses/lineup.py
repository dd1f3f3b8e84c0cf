"""The fits that a user sets side by side, each under its label."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from stratmodels.analyses import agreement
from stratmodels.analyses.collected import OVERALL
from stratmodels.analyses.effect_table import EffectTable, collected_of
from stratmodels.analyses.own_rows import OwnFit
from stratmodels.errors import StratModelsError
from stratmodels.regression import foreign_rows
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.foreign_rows import Wanted
from stratmodels.regression.sample_size import Size
from stratmodels.report.style import Style
from stratmodels.results.base import BaseResults, estimates_of


@dataclass(frozen=True, eq=False)
class Entry:
    """One fit. A table of analyses gives an entry for each of its fits."""

    # Which of the user's items it comes from.
    position: int
    # None where a table's row could not be fitted, for this `reason`.
    fit: OwnFit | ForeignFit | None
    # In a table, its variable or event, and what differs from row to row.
    name: Hashable = None
    kind: str = ""
    reason: str = ""

    @property
    def part(self) -> tuple[Hashable, ...]:
        """What tells its rows from those of the table's other fits of one exposure."""
        alone = self.kind in ("", "exposure")
        overall = self.kind == "subgroup" and self.name == OVERALL
        return () if alone or overall else (self.name,)


@dataclass(frozen=True, eq=False)
class Lineup:
    labels: list[Hashable]
    entries: list[Entry]
    # The user's terms=.
    named: list[str]
    # The labels that came with the variables of its tables.
    styles: list[Style]

    @classmethod
    def read(
        cls, given: Any, terms: str | Iterable[str] | None, alpha: float, caller: str
    ) -> Lineup:
        items = list(given.values()) if isinstance(given, Mapping) else _listed(given)
        if not items:
            raise StratModelsError(
                f"{caller}() takes a list or a dict of fitted models."
            )
        named = _check_terms(terms)
        found = [_entries(i, item, alpha) for i, item in enumerate(items)]
        names = [next(x.fit.label for x in entries if x.fit) for entries in found]
        labels = list(given) if isinstance(given, Mapping) else [*_numbered(names)]
        styles = [collected_of(x).style for x in items if isinstance(x, EffectTable)]
        return cls(labels, [x for entries in found for x in entries], named, styles)

    @cached_property
    def ours(self) -> list[OwnFit]:
        return [x.fit for x in self.entries if isinstance(x.fit, OwnFit)]

    @cached_property
    def wanted(self) -> Wanted:
        terms = [x for fit in self.ours for x in estimates_of(fit.results).terms]
        compared = [pair for fit in self.ours for pair in fit.compared.items()]
        return Wanted(self.named or terms, bool(self.named), compared)

    def cautions_on(self, entry: Entry) -> list[str]:
        """Those that bear on all of a fit's rows. Each is also a warning."""
        if (fit := entry.fit) is None:
            return []
        orders = [
            x for x, position in self._orders.items() if position < entry.position
        ]
        said = agreement.on_order(fit.outcome_order, orders)
        if isinstance(fit, OwnFit) or fit.is_ours:
            events = [x for x, first in self._events.items() if first < entry.position]
            said += agreement.on_own_events(fit.event, events)
        else:
            # The outcomes of a screen are not the model's own.
            ours = [x.fit for x in self.entries if not x.part]
            said += agreement.on_foreign_event(
                fit, [x for x in ours if isinstance(x, OwnFit)]
            )
        if isinstance(fit, ForeignFit):
            said += foreign_rows.cautions_on_fit(fit)
        return said

    @cached_property
    def _events(self) -> dict[str, int]:
        """The position of the first of our fits, GLMs among them, with each event."""
        return {
            x.fit.event: x.position
            for x in reversed(self.entries)
            if x.fit and (isinstance(x.fit, OwnFit) or x.fit.is_ours)
        }

    @cached_property
    def _orders(self) -> dict[tuple[Hashable, ...], int]:
        """The position of the first fit with each order of its outcome."""
        fitted = reversed(self.entries)
        return {tuple(x.fit.outcome_order): x.position for x in fitted if x.fit}

    def notes_on_sizes(self, entries: Iterable[Entry]) -> list[str]:
        """A table's fit is held against single fits, and its own kind in other tables.

        The rows of one table rightly differ, as each keeps all the subjects it can.
        """
        single: list[tuple[Hashable, Size]] = []
        rows: dict[Hashable, list[tuple[Hashable, Size]]] = {}
        for entry in entries:
            if entry.fit is None or (size := entry.fit.size) is None:
                continue
            label = self.labels[entry.position]
            if not entry.kind:
                single.append((label, size))
            else:
                key = entry.kind, entry.name
                rows.setdefault(key, []).append((label, size))
        return agreement.on_sizes(single, rows.values())


def _entries(position: int, item: Any, alpha: float) -> list[Entry]:
    if isinstance(item, BaseResults):
        return [Entry(position, OwnFit(item, alpha))]
    if not isinstance(item, EffectTable):
        return [Entry(position, ForeignFit.read(item))]
    table = collected_of(item)
    # One batch holds all adverse events, and is not among the fits.
    reasons = {x.name: x.reason for x in table.analyses if x.name is not None}
    return [
        Entry(position, OwnFit(item.fits[name], alpha), name, table.kind)
        if name in item.fits
        else Entry(position, None, name, table.kind, reasons[name])
        for name in reasons or item.fits
    ]


def _listed(given: Any) -> list[Any]:
    return list(given) if pd.api.types.is_list_like(given) else []


def _check_terms(terms: str | Iterable[str] | None) -> list[str]:
    if terms is None:
        return []
    named = list(terms) if pd.api.types.is_list_like(terms) else [terms]
    if not all(isinstance(name, str) for name in named):
        raise StratModelsError(
            f"terms={terms!r} must be the name of a term, or a list of such names."
        )
    return list(map(str, named))


def _numbered(labels: list[str]) -> list[str]:
    return [
        f"{label} #{labels[: i + 1].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]
