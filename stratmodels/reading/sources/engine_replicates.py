"""Replicate weights, added up inside an engine in the same pass as the counts."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.sources.engine_columns import nw
from stratmodels.reading.sources.rows import Rows

# Each cell's rows are spread over this many lots, whose sums show the weights' rank.
_MIN_LOTS = 512
# Engines recurse once for each term of a sum.
_MAX_TERMS = 32


@dataclass(frozen=True, eq=False)
class ReplicateSums:
    """What the grouping gains for replicate weights. All is empty without them."""

    # The alias of each replicate's column.
    aliases: dict[Hashable, str]
    # Further keys to group by, and the amounts whose sums and minima are needed.
    keys: dict[str, Any]
    summed: dict[str, Any]
    least: dict[str, Any]

    @classmethod
    def of(
        cls,
        terms: Terms,
        alias: Mapping[Hashable, str],
        schema: Mapping[Hashable, Any],
        numbers: Mapping[Hashable, str],
    ) -> ReplicateSums:
        """`numbers` names the floats of the weights and time, if they are summed."""
        survey = terms.survey
        if survey is None or not survey.replicates:
            return cls({}, {}, {}, {})
        aliases = {term.column: alias[term.column] for term in survey.replicates}
        values, summed, least = [], {}, {}
        for name, own in aliases.items():
            if not schema[name].is_numeric():
                raise StratModelsError(
                    f"The survey's replicate weight, column {name!r}, holds "
                    f"{schema[name]}. Cast it to numbers in the engine first."
                )
            values.append(value := nw.col(own).cast(nw.Float64))
            least[f"{own}_least"] = value.fill_null(-np.inf)
            if terms.weights and terms.weights.column in numbers:
                value = value * nw.col(numbers[terms.weights.column])
            summed[f"{own}_sum"] = value
            if terms.time and terms.time.column in numbers:
                summed[f"{own}_timed"] = value * nw.col(numbers[terms.time.column])
        # A weight that is not summed is among the keys, so it is alike in a group.
        keys, weight = {}, nw.lit(1.0, nw.Float64)
        if survey.weights and survey.weights.column in numbers:
            weight = nw.col(numbers[survey.weights.column])
            # Weights above and below 1 would average out, and hide factors.
            keys["heavy"] = weight > 1
        if survey.df is None:
            keys["lot"] = _lot(values, weight)
        return cls(aliases, keys, summed, least)

    @property
    def columns(self) -> dict[str, Any]:
        return self.keys | self.summed | self.least

    @property
    def totals(self) -> list[Any]:
        sums = [nw.col(name).sum() for name in self.summed]
        return sums + [nw.col(name).min() for name in self.least]

    def added_to(self, rows: Rows, result: Any) -> Rows:
        """A sum becomes missing or negative if one of its rows is."""

        def floats(name: str) -> FloatArray:
            return np.asarray(result[name].to_numpy(), dtype=float)

        columns, timed = dict(rows.columns), []
        for name, own in self.aliases.items():
            least = floats(f"{own}_least")
            sums = np.where(least < 0, least, floats(f"{own}_sum"))
            columns[name] = pd.Series(np.where(least == -np.inf, np.nan, sums))
            if f"{own}_timed" in self.summed:
                timed.append(floats(f"{own}_timed"))
        return replace(rows, columns=columns, replicate_times=timed or None)


def _lot(values: list[Any], weight: Any) -> Any:
    """A number that is as good as random for each pattern of replicate factors."""
    mix = np.random.default_rng(0).random(len(values)) / len(values)
    parts = [value * float(share) for value, share in zip(values, mix, strict=True)]
    while len(parts) > 1:
        starts = range(0, len(parts), _MAX_TERMS)
        parts = [nw.sum_horizontal(parts[i : i + _MAX_TERMS]) for i in starts]
    digits = parts[0] / (parts[0].abs() + weight.abs() + 1e-300) * 1e6
    return ((digits - digits.floor()) * max(_MIN_LOTS, 2 * len(values))).floor()
