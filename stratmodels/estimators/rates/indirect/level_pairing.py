"""Which variable of the formula each level of the reference rates' index stands for."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import permutations

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.estimators.rates.populations import Populations
from stratmodels.methods.arrays import FloatArray
from stratmodels.tables.labels import find_name

# A variable's name for each level.
Reading = tuple[str, ...]


def pair_levels(
    levels: list[Hashable],
    data: Populations,
    rates_of: Callable[[Reading], FloatArray],
    share_found: Callable[[int, str], float],
    notes: list[str],
) -> Reading:
    """By name in any letter case, and otherwise by the only reading that fits.

    `rates_of` gives the rates of the cells that need one, NaN where there is none.
    `share_found` is the share of those cells whose value of a variable a level has.
    """
    readings = _readings(levels, data)
    in_order = readings[0]
    if len(readings) > 1:
        fitting = [x for x in readings if not np.isnan(rates_of(x)).any()]
        for other in fitting[1:]:
            if not np.array_equal(rates_of(fitting[0]), rates_of(other)):
                raise StratModelsError(
                    f"The reference rates are indexed by {_shown(levels)}, whose "
                    "values fit the formula's terms in more than one way. Name the "
                    "levels in the order in which they stand, as with "
                    f"pd.Series(rates).rename_axis({list(fitting[0])!r}) or "
                    f"pd.Series(rates).rename_axis({list(other)!r})."
                )
        # Where none fits, the nearest shows which rates are missing.
        readings = fitting or [
            max(readings, key=lambda x: sum(map(share_found, range(len(x)), x)))
        ]
    names = readings[0]
    spare = [name for name in data.stratifiers if name not in names]
    for level, name in zip(levels, names, strict=True):
        if level not in (None, name) and len(levels) > 1:
            notes.append(
                f"The level {level} of the reference rates was read as {name}."
            )
    if None in levels and readings[0] != in_order:
        notes.append(
            f"By their values, the reference rates are indexed by {', '.join(names)}."
        )
    if spare:
        notes.append(
            f"The reference rates do not vary by {' or '.join(spare)}, so the "
            "ratios are not adjusted for that."
        )
    return names


def _readings(levels: list[Hashable], data: Populations) -> list[Reading]:
    """A term before '|' needs its name: codes such as 1 and 2 would fit too many."""
    known = [*data.stratifiers, *data.grouping]
    unclaimed = [name for name in known if name not in levels]
    named: dict[int, str] = {}
    for i, level in enumerate(levels):
        name = level if level in known else find_name(level, unclaimed)
        if name is not None and name not in named.values():
            named[i] = str(name)
    unnamed = [i for i in range(len(levels)) if i not in named]
    spare = [name for name in data.stratifiers if name not in named.values()]
    if unnamed and len(unnamed) != len(spare):
        raise StratModelsError(
            f"The reference rates are indexed by {_shown(levels)}, but the strata are "
            f"{' + '.join(data.stratifiers) or 'none'}. Put the same variables after "
            "'|' in the formula, or name the levels after them with rename_axis()."
        )
    choices = permutations(spare, len(unnamed))
    filled = (named | dict(zip(unnamed, x, strict=True)) for x in choices)
    return [tuple(names[i] for i in range(len(levels))) for names in filled]


def _shown(levels: list[Hashable]) -> str:
    return ", ".join("an unnamed level" if x is None else str(x) for x in levels)
