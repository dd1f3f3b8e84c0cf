"""What the counts of a `Tables` stand for, and how their strata are laid out."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import data_caution
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray, TextArray
from stratmodels.methods.dispersion import is_excessive

MAX_PADDING = 50_000_000


@dataclass(frozen=True, eq=False)
class Exposure:
    """An exposure's reference level and the levels compared with it."""

    name: str = "exposure"
    reference: Hashable = "unexposed"
    levels: tuple[Hashable, ...] = ("exposed",)
    # One per level, as a GLM names it: "oc", "arm[T.drug]", "C(dose)[T.2]".
    terms: tuple[str, ...] = ("exposure",)
    # Where the reference stands among `levels`, in their order.
    reference_position: int = 0
    # Positions in (reference, *levels), from the lowest level to the highest. Empty
    # if that is the order in which they stand.
    ranking: tuple[int, ...] = ()
    # Names the order if nobody chose it, as "alphabetical order"; otherwise "".
    arbitrary_order: str = ""
    # The two exposures of an interaction, whose joint levels these are.
    factors: tuple[Exposure, ...] = ()

    @property
    def order(self) -> list[int]:
        """Positions in (reference, *levels), in the order to show and score them."""
        return list(self.ranking or range(len(self.levels) + 1))

    @property
    def compared_levels(self) -> list[Hashable]:
        """The levels other than the reference, from low to high."""
        return [self.levels[i - 1] for i in self.order if i]

    @property
    def ordered_levels(self) -> list[Hashable]:
        """All levels, the reference among them, in that order."""
        labels = (self.reference, *self.levels)
        return [labels[i] for i in self.order]


def joint_exposure(a: Exposure, b: Exposure) -> Exposure:
    """The first alone, the second alone, and both, each against neither."""
    terms = (a.terms[0], b.terms[0], f"{a.terms[0]} & {b.terms[0]}")
    return Exposure(f"{a.name} * {b.name}", "neither", terms, terms, factors=(a, b))


@dataclass(frozen=True, eq=False)
class Dispersion:
    """How much more the rows' numbers of events vary than Poisson counts would.

    Each array has a value for each comparison, or for each population.
    """

    # The variance between a group's rows in a stratum, over the Poisson variance.
    ratio: FloatArray
    df: FloatArray

    @property
    def excessive(self) -> BoolArray:
        return is_excessive(self.ratio, self.df)


class Extent(NamedTuple):
    """How much was analysed, where person-time leaves the subjects uncounted."""

    # Each as often as its frequency weight says.
    rows: float
    time: float


@dataclass(frozen=True, eq=False)
class Design:
    """Names and provenance of the counts.

    Comparisons run group by group and, within a group, level by level. The levels
    of one group share their strata and their unexposed counts.
    """

    outcome: str = "outcome"
    # What counts as the event, ready to print: "mi = 1", "sick out of n".
    event: str = "as given in the counts"
    exposure: Exposure = Exposure()
    # The `by=` groups or the rows of (M, K) arrays; None for a single analysis.
    groups: pd.Index | None = None
    # The groups' positions from low to high, if their labels hold numbers.
    group_ranking: tuple[int, ...] = ()
    # True for `by=` groups, which share no subject. Rows of arrays may.
    disjoint_groups: bool = False
    # The unit of person-time where it is known ("years"), else its column's name.
    time_unit: str | None = None
    formula: str | None = None
    notes: tuple[str, ...] = ()
    # Subjects left out for missing values; rows, where their subjects are unknown.
    dropped: float = 0.0
    # None unless rows of person-time count events, some row has several, and the
    # rows are not the totals of a table.
    dispersion: Dispersion | None = None
    # None unless a formula read rows of person-time.
    extent: Extent | None = None

    @property
    def n_levels(self) -> int:
        return len(self.exposure.levels)

    @property
    def n_groups(self) -> int:
        return 1 if self.groups is None else len(self.groups)

    @property
    def group_order(self) -> IntArray:
        """The groups' positions, in the order in which to show them."""
        if self.group_ranking:
            return np.array(self.group_ranking)
        return np.arange(self.n_groups)

    def with_data_caution(self, cautions: TextArray) -> TextArray:
        """A fault of the data as a whole comes before any caution of a single row."""
        if not (caution := data_caution(self.notes)):
            return cautions
        return np.array([caution] * len(cautions), dtype=object)

    def comparison_index(self) -> pd.Index:
        """A label for each comparison: its term, its group, or both."""
        terms = pd.Index(self.exposure.terms)
        if self.groups is None:
            return terms
        if len(terms) == 1:
            return self.groups.copy()
        return side_by_side(
            self.groups.repeat(len(terms)),
            terms.take(np.tile(np.arange(len(terms)), self.n_groups)).rename("term"),
        )


def side_by_side(*indexes: pd.Index) -> pd.MultiIndex:
    """Join indexes of one length, level by level."""
    return pd.MultiIndex.from_arrays(
        [index.get_level_values(i) for index in indexes for i in range(index.nlevels)]
    )


def pack_strata(
    group: IntArray, stratum: IntArray, n_groups: int
) -> tuple[IntArray, IntArray]:
    """Give each group columns for its own strata alone.

    Takes a group and a stratum code for each cell. Returns each cell's column, and
    the stratum code of each (group, column), which is -1 for padding.
    """
    n_strata = int(stratum.max(initial=0)) + 1
    pairs, pair_of_cell = np.unique(
        group.astype(np.int64) * n_strata + stratum, return_inverse=True
    )
    pair_group, pair_stratum = np.divmod(pairs, n_strata)
    widths = np.bincount(pair_group, minlength=n_groups)
    width = max(int(widths.max(initial=0)), 1)
    if n_groups * width > max(MAX_PADDING, 10 * len(pairs)):
        raise StratModelsError(
            f"One of the {n_groups:,} groups has {width:,} strata, far more than the "
            "others, which would all be padded to that size. Analyse the largest "
            "groups in a call of their own, on their rows alone."
        )
    column = np.arange(len(pairs)) - (np.cumsum(widths) - widths)[pair_group]
    codes = np.full((n_groups, width), -1)
    codes[pair_group, column] = pair_stratum
    return column[pair_of_cell], codes
