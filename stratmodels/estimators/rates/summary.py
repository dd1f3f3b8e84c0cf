"""What the summaries of populations share."""

from __future__ import annotations

from stratmodels.estimators.rates.populations import Populations
from stratmodels.messages import Note
from stratmodels.report import numbers
from stratmodels.report.blocks import Fields

CUT_SHORT = Note("", "The table is cut short; summary(max_rows=None) shows all rows.")


def population_header(
    data: Populations, against: tuple[str, str], method: str
) -> Fields:
    strata = "none"
    if data.stratifiers:
        strata = f"{' + '.join(data.stratifiers)} ({len(data.strata):,})"
    return Fields(
        [("Event", data.event), ("Strata", strata), against],
        [
            ("Populations", numbers.amount(len(data.groups))),
            ("Events", numbers.amount(data.events.sum())),
            ("Limits", method),
        ],
    )
