"""What the summaries of populations share."""

from __future__ import annotations

from stratmodels.estimators.rates.populations import Populations
from stratmodels.inference.survey import description
from stratmodels.messages import Note
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Fields

CUT_SHORT = Note("", "The table is cut short; summary(max_rows=None) shows all rows.")


def population_header(
    data: Populations, against: tuple[str, str], method: str, alpha: float
) -> Fields:
    strata = "none"
    if data.stratifiers:
        names = styled.listed(map(styled.name, data.stratifiers), " + ")
        strata = styled.phrase(names, f" ({len(data.strata):,})")
    design = description.details(data.weighted.design) if data.weighted else {}
    return Fields(
        [("Event", styled.event(data.event)), ("Strata", strata), against],
        [
            ("Populations", numbers.amount(len(data.groups))),
            ("Events", numbers.amount(data.events.sum())),
            parts.interval_field(alpha, method),
            *design.items(),
        ],
    )
