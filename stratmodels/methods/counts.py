"""The arrays that every method takes, and the records that methods return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import ParamSpec, TypeVar

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray, TextArray

# Beyond this, float64 skips whole numbers.
MAX_COUNT = 2.0**53
# Strata at a time. A large batch is quicker in parts, whose memory is used again.
_CHUNK = 1 << 16
_P = ParamSpec("_P")
_T = TypeVar("_T")


def quiet(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Silence NumPy inside `function`: 0, infinity and NaN are real answers here."""

    @wraps(function)
    def silenced(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return silenced


def total(values: FloatArray, where: BoolArray) -> FloatArray:
    """Sum over the strata that take part, whatever the others hold."""
    return np.where(where, values, 0.0).sum(axis=-1)


def row_sums(*factors: Array) -> FloatArray:
    """Each row's sum of the product. On short rows it is far quicker than `sum`."""
    floats = (x.astype(float, copy=False) for x in factors)
    return np.einsum(",".join(["mk"] * len(factors)) + "->m", *floats)


@dataclass(frozen=True, eq=False)
class Counts:
    """M comparisons of K strata, as float64 arrays of shape (M, K).

    `a` of `n1` exposed and `b` of `n0` unexposed subjects have the event. With
    `person_time`, `n1` and `n0` are time, and `c`, `d` and `m0` mean nothing.
    """

    a: FloatArray
    n1: FloatArray
    b: FloatArray
    n0: FloatArray
    person_time: bool = False

    @property
    def arrays(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        return self.a, self.n1, self.b, self.n0

    @cached_property
    def c(self) -> FloatArray:
        return self.n1 - self.a

    @cached_property
    def d(self) -> FloatArray:
        return self.n0 - self.b

    @cached_property
    def n(self) -> FloatArray:
        return self.n1 + self.n0

    @cached_property
    def m1(self) -> FloatArray:
        return self.a + self.b

    @cached_property
    def m0(self) -> FloatArray:
        return self.n - self.m1

    @cached_property
    def comparable(self) -> BoolArray:
        """Strata that hold both groups."""
        return (self.n1 > 0) & (self.n0 > 0)

    @cached_property
    def informative(self) -> BoolArray:
        """Strata with no zero margin."""
        with_events = self.comparable & (self.m1 > 0)
        return with_events if self.person_time else with_events & (self.m0 > 0)

    @property
    def cells(self) -> tuple[FloatArray, ...]:
        if self.person_time:
            return self.a, self.b
        return self.a, self.b, self.c, self.d

    @cached_property
    def has_zero(self) -> BoolArray:
        return np.logical_or.reduce([cell == 0 for cell in self.cells])

    @property
    def range_of_a(self) -> tuple[FloatArray, FloatArray]:
        """The fewest and the most exposed events that the margins allow."""
        if self.person_time:
            return np.zeros_like(self.a), self.m1
        return np.maximum(self.m1 - self.n0, 0), np.minimum(self.m1, self.n1)

    @classmethod
    def from_levels(cls, events: Array, sizes: Array, person_time: bool) -> Counts:
        """The inverse of `by_level`."""
        _, n_levels, width = events[:, 1:].shape
        a, n1 = (x[:, 1:].reshape(-1, width) for x in (events, sizes))
        b, n0 = (x[:, 0].repeat(n_levels, axis=0) for x in (events, sizes))
        return cls(a, n1, b, n0, person_time)

    def by_level(self, n_levels: int) -> tuple[FloatArray, FloatArray]:
        """Events and sizes as (groups, reference and `n_levels` levels, strata)."""
        a, n1, b, n0 = (x.reshape(-1, n_levels, x.shape[-1]) for x in self.arrays)
        return np.hstack([b[:, :1], a]), np.hstack([n0[:, :1], n1])

    def map(self, change: Callable[[Array], Array]) -> Counts:
        """Apply `change` to each of the four arrays."""
        a, n1, b, n0 = (change(array) for array in self.arrays)
        return Counts(a, n1, b, n0, self.person_time)

    def rows(self, comparisons: Array | slice | list[int]) -> Counts:
        return self.map(lambda array: array[comparisons])

    def collapsed(self) -> Counts:
        return self.map(lambda array: array.sum(axis=-1, keepdims=True))

    def swapped(self) -> Counts:
        """The unexposed against the exposed."""
        return Counts(self.b, self.n0, self.a, self.n1, self.person_time)

    def plus_half(self, where: Array) -> Counts:
        """Add 0.5 to each cell of the strata marked by `where`."""
        half = 0.5 * where
        size = 0.0 if self.person_time else 2 * half
        a, n1, b, n0 = self.arrays
        return Counts(a + half, n1 + size, b + half, n0 + size, self.person_time)


@dataclass(frozen=True, eq=False)
class PooledEffect:
    """A pooled effect for each comparison, on the link scale."""

    params: FloatArray  # (M,)
    variance: FloatArray  # (M,)
    weights: FloatArray  # (M, K); 0 for strata that take no part
    used: BoolArray  # (M, K), boolean


@dataclass(frozen=True, eq=False)
class Statistic:
    """A test for each comparison; `reason` is "" unless the p-value is NaN."""

    statistic: FloatArray
    df: FloatArray
    pvalue: FloatArray
    reason: Array
    # Only an F statistic has these.
    df_denom: FloatArray | None = None


def in_parts(find: Callable[[Counts], Sequence[Array]], t: Counts) -> Sequence[Array]:
    """What `find` gives for each row, from a few thousand rows at a time."""
    step = max(_CHUNK // max(t.a.shape[1], 1), 1)
    if len(t.a) <= step:
        return find(t)
    starts = range(0, len(t.a), step)
    parts = [find(t.rows(slice(start, start + step))) for start in starts]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def first_reason(size: int, *cases: tuple[BoolArray, str]) -> TextArray:
    """For each of `size` comparisons, the text of the first case that holds, or ""."""
    reason = np.full(size, "", dtype=object)
    for holds, text in reversed(cases):
        reason[holds] = text
    return reason
