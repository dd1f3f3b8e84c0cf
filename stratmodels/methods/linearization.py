"""The derivatives of each estimate by the weighted totals that it comes from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.cluster_totals import sparse
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.measures import Measure

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Slopes:
    """The derivatives of a statistic of each comparison, as (M, K) arrays."""

    a: FloatArray
    n1: FloatArray
    b: FloatArray
    n0: FloatArray
    # By the events, and by the size, of all exposure levels together.
    all_events: FloatArray
    all_sizes: FloatArray

    @classmethod
    def of(cls, t: Counts, **given: Array | float) -> Slopes:
        """Those not given are 0, and so are those that do not exist."""
        names = "a", "n1", "b", "n0", "all_events", "all_sizes"
        arrays = (np.broadcast_to(given.get(name, 0.0), t.a.shape) for name in names)
        return cls(*(np.where(np.isfinite(x), x, 0.0) for x in arrays))

    @property
    def arrays(self) -> tuple[FloatArray, ...]:
        return self.a, self.n1, self.b, self.n0, self.all_events, self.all_sizes

    def __add__(self, other: Slopes) -> Slopes:
        return Slopes(*map(np.add, self.arrays, other.arrays))

    @quiet
    def times(self, factor: FloatArray) -> Slopes:
        """`factor` has a number for each comparison."""
        factor = np.where(np.isfinite(factor), factor, 0.0).reshape(-1, 1)
        return Slopes(*(x * factor for x in self.arrays))

    def swapped(self) -> Slopes:
        """For derivatives that were taken of `Counts.swapped`."""
        return Slopes(self.b, self.n0, self.a, self.n1, *self.arrays[4:])

    def matrix(self, shape: tuple[int, ...], by_stratum: bool = False) -> csr_array:
        """A column for each comparison, or for each stratum of each comparison.

        The rows are the cells of `shape`, which is that of `ClusterTotals`.
        """
        _, _, n_levels, width = shape
        comparison, stratum = np.indices(self.a.shape)
        group, level = np.divmod(comparison, n_levels - 1)
        column = comparison * width + stratum if by_stratum else comparison
        parts = [(self.a, 0, level + 1), (self.n1, 1, level + 1)]
        parts += [(self.b, 0, 0), (self.n0, 1, 0)]
        for kind, values in enumerate((self.all_events, self.all_sizes)):
            if values.any():
                parts += [(values, kind, each) for each in range(n_levels)]
        cells = [
            np.ravel_multi_index((kind, group, own, stratum), shape)
            for _, kind, own in parts
        ]
        return sparse(
            np.ravel([values for values, _, _ in parts]),
            np.ravel(cells),
            np.tile(column.ravel(), len(parts)),
            (int(np.prod(shape)), int(column.max()) + 1),
        )


@quiet
def of_mantel_haenszel(t: Counts, measure: Measure) -> Slopes:
    """Of the link of ``sum(r) / sum(s)``, where each term is a product over n."""
    r, s = mantel_haenszel.terms(t, measure)
    n = np.where(t.comparable, t.n, np.inf)
    if measure.name == "odds_ratio":
        dr = Slopes.of(t, a=t.d / n, n1=-r / n, b=-t.a / n, n0=(t.a - r) / n)
        ds = Slopes.of(t, a=-t.b / n, n1=(t.b - s) / n, b=t.c / n, n0=-s / n)
    elif measure.is_ratio:
        dr = Slopes.of(t, a=t.n0 / n, n1=-r / n, n0=(t.a - r) / n)
        ds = Slopes.of(t, n1=(t.b - s) / n, b=t.n1 / n, n0=-s / n)
    else:
        dr = Slopes.of(t, a=t.n0 / n, n1=-(t.b + r) / n, b=-t.n1 / n, n0=(t.a - r) / n)
        ds = Slopes.of(t, n1=(t.n0 - s) / n, n0=(t.n1 - s) / n)
    sum_r, sum_s = r.sum(axis=-1), s.sum(axis=-1)
    if measure.is_ratio:
        return dr.times(1 / sum_r) + ds.times(-1 / sum_s)
    return dr.times(1 / sum_s) + ds.times(-sum_r / sum_s**2)


def of_strata(t: Counts, measure: Measure) -> Slopes:
    """Of each stratum's own effect on the link scale, for ``by_stratum=True``."""
    alone = of_mantel_haenszel(t.map(lambda x: x.reshape(-1, 1)), measure)
    return Slopes(*(x.reshape(t.a.shape) for x in alone.arrays))


def of_standard(t: Counts, standard: str, values: FloatArray | float = 1.0) -> Slopes:
    """Of the sum of `values` times the standard's size. An outside one is constant."""
    own = {"exposed": "n1", "unexposed": "n0", "total": "all_sizes"}.get(standard)
    return Slopes.of(t, **{own: values}) if own else Slopes.of(t)


@quiet
def standardized_levels(
    t: Counts, population: FloatArray, standard: str
) -> list[tuple[FloatArray, Slopes]]:
    """The standardized risk or rate of the exposed, then of the unexposed."""
    size, found = population.sum(axis=-1, keepdims=True), []
    for own in (t, t.swapped()):
        risk, share = own.a / own.n1, population / size
        level = total(share * risk, population > 0)
        slopes = Slopes.of(t, a=share / own.n1, n1=-share * risk / own.n1)
        slopes = slopes if own is t else slopes.swapped()
        shift = of_standard(t, standard, (risk - level[:, None]) / size)
        found.append((level, slopes + shift))
    return found


@quiet
def of_standardized(
    t: Counts, measure: Measure, population: FloatArray, standard: str
) -> Slopes:
    if measure.name == "odds_ratio":
        if standard == "exposed":
            return _of_case_control(t)
        return _of_case_control(t.swapped()).swapped().times(np.array(-1.0))
    (r1, exposed), (r0, unexposed) = standardized_levels(t, population, standard)
    if measure.is_ratio:
        return exposed.times(1 / r1) + unexposed.times(-1 / r0)
    return exposed + unexposed.times(np.array(-1.0))


def _of_case_control(t: Counts) -> Slopes:
    """Of the log of the exposed cases over their expected number, ``sum(b c / d)``."""
    odds = t.b / t.d
    expected = Slopes.of(
        t, a=-odds, n1=odds, b=t.c * t.n0 / t.d**2, n0=-odds * t.c / t.d
    )
    observed = Slopes.of(t, a=1 / t.a.sum(axis=-1, keepdims=True))
    return observed + expected.times(-1 / total(odds * t.c, t.n1 > 0))


@quiet
def trend(t: Counts, scores: FloatArray) -> tuple[FloatArray, csr_array]:
    """Each group's slope of the risk or rate on the score, within strata.

    It is Mantel's sum over its sum of squares. `scores` has the reference's first.
    """
    events, sizes = t.by_level(len(scores) - 1)
    n = sizes.sum(axis=1, keepdims=True)
    x = (scores - scores[0])[:, None]
    centred = np.where(sizes > 0, x - (sizes * x).sum(axis=1, keepdims=True) / n, 0.0)
    centred[np.abs(centred) < 1e-12 * np.ptp(scores)] = 0.0
    squares = (sizes * centred**2).sum(axis=(1, 2), keepdims=True)
    slope = (events * centred).sum(axis=(1, 2), keepdims=True) / squares
    fitted = events.sum(axis=1, keepdims=True) / n + slope * centred
    values = np.nan_to_num(np.stack([centred, -centred * fitted]) / squares)
    group = np.indices(values.shape)[1].ravel()
    size = values.size, len(events)
    return slope.ravel(), sparse(values.ravel(), np.arange(values.size), group, size)
