"""Zelen's exact test that the strata share one odds ratio, for one comparison."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.conditional import Conditional
from stratmodels.methods.convolution import Mass
from stratmodels.methods.counts import quiet

# Beyond these, even simulating the test takes too long.
MAX_STRATA = 1_000
MAX_OUTCOMES = 1_000_000
# Partial sets of tables in either half, beyond which the test is simulated instead.
MAX_STATES = 2_000_000
# Log probabilities this close are ties.
_TIE = 1e-7


class _States(NamedTuple):
    """Partial sets of tables, merged where both offset and log term agree."""

    offset: IntArray
    log_term: FloatArray
    log_mass: FloatArray


@quiet
def enumerated(model: Conditional) -> float | None:
    """The exact p-value, by meeting in the middle; None if that is too large."""
    if math.isinf(model.estimate[0]):
        return 1.0
    order = model.pattern[np.argsort(model.widths[model.pattern], kind="stable")]
    left, right = _expand(model, order[::2]), _expand(model, order[1::2])
    if left is None or right is None:
        return None
    rare, every = [], []
    for offset in np.intersect1d(left.offset, -right.offset):
        ours = slice(*np.searchsorted(left.offset, [offset, offset + 1]))
        theirs = slice(*np.searchsorted(right.offset, [-offset, 1 - offset]))
        running = np.logaddexp.accumulate(np.append(-np.inf, right.log_mass[theirs]))
        # Terms are relative to the observed tables, whose log term is 0.
        reach = np.searchsorted(right.log_term[theirs], _TIE - left.log_term[ours])
        rare.append(np.logaddexp.reduce(left.log_mass[ours] + running[reach]))
        every.append(np.logaddexp.reduce(left.log_mass[ours] + running[-1]))
    return min(math.exp(np.logaddexp.reduce(rare) - np.logaddexp.reduce(every)), 1.0)


def _expand(model: Conditional, patterns: IntArray) -> _States | None:
    """Sorted by offset, then by log term."""
    states = _States(np.zeros(1, dtype=int), np.zeros(1), np.zeros(1))
    work = 0
    for pattern in patterns:
        start, width = model.starts[pattern], model.widths[pattern]
        work += len(states.offset) * width
        if work > MAX_STATES:
            return None
        own = slice(start, start + width)
        steps = model.offsets[own], model.log_terms[own], model.log_terms[own]
        offset, log_term, log_mass = (
            np.add.outer(x, y).ravel() for x, y in zip(states, steps, strict=True)
        )
        order = np.lexsort((log_term, offset))
        offset, log_term = offset[order], log_term[order]
        differs = (np.diff(offset) != 0) | (np.diff(log_term) > _TIE / 1000)
        new = np.flatnonzero(np.append(True, differs))
        merged = np.logaddexp.reduceat(log_mass[order], new)
        states = _States(offset[new], log_term[new], merged)
    return states


def simulated(
    model: Conditional,
    draws: int,
    rng: np.random.Generator,
    track: Callable[[range], Iterable[int]],
) -> float:
    """Draw each stratum given the sum that the later ones must still make."""
    by_pattern = model.masses(model.estimate)
    masses = [by_pattern[pattern] for pattern in model.pattern]
    later = list(accumulate(masses[:0:-1], initial=Mass(0, np.ones(1))))[::-1]
    owed, log_term = np.zeros(draws, dtype=int), np.zeros(draws)
    for k in track(range(len(masses))):
        own, rest = masses[k], later[k]
        sums, which = np.unique(owed, return_inverse=True)
        left = sums[:, None] - own.first - np.arange(len(own.p)) - rest.first
        chance = own.p * np.append(rest.p, 0.0)[np.clip(left, -1, len(rest.p))]
        running = np.cumsum(chance, axis=1)
        ladder = running / running[:, -1:] + np.arange(len(sums))[:, None]
        picked = np.searchsorted(ladder.ravel(), which + rng.random(draws), "right")
        offset = own.first + picked % len(own.p)
        start = model.starts[model.pattern[k]]
        log_term += model.log_terms[start + offset - model.offsets[start]]
        owed -= offset
    return (1 + int((log_term < _TIE).sum())) / (1 + draws)
