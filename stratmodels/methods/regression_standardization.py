"""Risks from a logit model, averaged over a standard, and how each subject moves them.

The estimate is a function of the cells' weighted events and sizes alone, so other
weights need only another `Sample`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods import logistic
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.logistic import Basis, Logit
from stratmodels.methods.measures import Measure

# The power of 1 - leverage that divides a residual.
POWERS = {"hc2": 0.5, "hc0": 0.0, "hc3": 1.0}
# A group is scarce where it is this much less dense than the standard.
MIN_DENSITY_RATIO = 0.1
# The exposure's model only gauges overlap, for which this many cells are plenty.
MAX_CELLS_FOR_OVERLAP = 20_000
# By then, a probability that runs off to 0 is far below any that matters.
_STEPS_FOR_OVERLAP = 12
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Sample:
    """Cells of subjects who share a row of the model."""

    x: FloatArray
    # The columns that hold the exposure, and their values with it set to each level.
    exposed_columns: IntArray
    settings: list[FloatArray]
    level: IntArray
    stratum: IntArray
    events: FloatArray
    sizes: FloatArray

    def take(self, cells: Array) -> Sample:
        return Sample(
            self.x[cells],
            self.exposed_columns,
            [values[cells] for values in self.settings],
            self.level[cells],
            self.stratum[cells],
            self.events[cells],
            self.sizes[cells],
        )

    def shift(self, level: int) -> FloatArray:
        """How the exposure's columns change when everybody has this level."""
        return self.settings[level] - self.x[:, self.exposed_columns]

    def varied(self) -> BoolArray:
        """The cells of strata that have both outcomes. The others fit exactly."""
        events = np.bincount(self.stratum, self.events > 0)
        others = np.bincount(self.stratum, self.events < self.sizes)
        return ((events > 0) & (others > 0))[self.stratum]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model of the cells that are `inside` it."""

    inside: BoolArray
    sample: Sample
    basis: Basis
    rotated: FloatArray
    logit: Logit


@dataclass(frozen=True, eq=False)
class Risks:
    """A column for each standardized risk, and a row for each cell.

    A subject moves the risks by ``shift + slope * (outcome - fitted)``.
    """

    values: FloatArray
    shift: FloatArray
    slope: FloatArray
    fitted: FloatArray
    # Of one subject.
    leverage: FloatArray
    # With the covariates held fixed, and the model taken to be right.
    delta_covariance: FloatArray


def fit_model(sample: Sample) -> Fitted:
    inside = sample.varied()
    own = sample if inside.all() else sample.take(inside)
    basis = logistic.basis(own.x, own.sizes)
    rotated = own.x @ basis.rotation
    logit = logistic.fit(rotated, own.events / own.sizes, own.sizes)
    return Fitted(inside, own, basis, rotated, logit)


def pairs(n_levels: int, standard: str) -> list[tuple[int, int | None]]:
    """For each comparison, its level and then the reference, each with its standard.

    A standard is the level of its subjects, or None for all of them.
    """
    return [
        (own, {"exposed": level, "unexposed": 0}.get(standard))
        for level in range(1, n_levels + 1)
        for own in (level, 0)
    ]


def standard_sizes(sample: Sample, standard: int | None) -> FloatArray:
    if standard is None:
        return sample.sizes
    return np.where(sample.level == standard, sample.sizes, 0.0)


def is_estimable(model: Fitted, level: int, standard: int | None) -> bool:
    """Whether the data say anything of the standard's risks at this level."""
    sample, null = model.sample, model.basis.null
    if not null.size:
        return True
    rows = standard_sizes(sample, standard) > 0
    moved = sample.shift(level)[rows] @ null[sample.exposed_columns]
    largest = np.abs(sample.x).max(axis=0)
    return bool((np.abs(moved) <= _ROUNDING * (largest @ np.abs(null))).all())


def standardize(
    sample: Sample, model: Fitted, targets: list[tuple[int, int | None]]
) -> Risks:
    from scipy.special import expit

    inside, logit, own = model.inside, model.logit, model.sample
    rotation = model.basis.rotation[own.exposed_columns]
    inverse = np.linalg.inv(logit.information)
    share = sample.events / sample.sizes
    values, shifts, gradients = [], [], []
    for level, standard in targets:
        sizes, change = standard_sizes(sample, standard), own.shift(level)
        risk = share.copy()
        risk[inside] = expit(logit.linear + change @ (rotation @ logit.params))
        values.append(sizes @ risk / sizes.sum())
        shifts.append((sizes > 0) * (risk - values[-1]) / sizes.sum())
        rise = (sizes * risk * (1 - risk))[inside] / sizes.sum()
        gradients.append(rise @ model.rotated + rise @ change @ rotation)
    gradient, spread = np.array(gradients).T, model.rotated @ inverse
    slope, leverage = np.zeros((len(share), len(targets))), np.zeros(len(share))
    slope[inside] = spread @ gradient
    variance = logit.risk * (1 - logit.risk)
    leverage[inside] = variance * np.einsum("ij,ij->i", spread, model.rotated)
    share[inside] = logit.risk
    delta = gradient.T @ inverse @ gradient
    return Risks(np.array(values), np.array(shifts).T, slope, share, leverage, delta)


@quiet
def covariance(sample: Sample, risks: Risks, cov_type: str) -> FloatArray:
    """That of the risks, for independent subjects."""
    if cov_type == "delta":
        return risks.delta_covariance
    sizes, share, n = sample.sizes, sample.events / sample.sizes, sample.sizes.sum()
    slope = risks.slope / ((1 - risks.leverage) ** POWERS[cov_type])[:, None]
    mean = risks.shift + slope * (share - risks.fitted)[:, None]
    mean -= sizes @ mean / n
    within = slope.T * (sizes * share * (1 - share)) @ slope
    return (mean.T * sizes @ mean + within) * n / (n - 1)


@quiet
def contrasts(risks: FloatArray, measure: Measure) -> tuple[FloatArray, FloatArray]:
    """From risks in `pairs`: the link-scale effects, and the slope of each risk."""
    linked, slopes = risks, np.ones_like(risks)
    if measure.short == "rr":
        linked, slopes = np.log(risks), 1 / risks
    elif measure.short == "or":
        linked, slopes = np.log(risks / (1 - risks)), 1 / (risks * (1 - risks))
    return linked[::2] - linked[1::2], slopes.reshape(-1, 2) * [1, -1]


def contrast_covariance(slopes: FloatArray, of_risks: FloatArray) -> FloatArray:
    blocks = of_risks.reshape(len(slopes), 2, len(slopes), 2)
    return np.einsum("ia,iajb,jb->ij", slopes, blocks, slopes)


@quiet
def scarce_share(model: Fitted, level: int, standard: int | None) -> tuple[float, bool]:
    """The share of the standard that has hardly any like subjects at this level.

    It comes from a logit model of the exposure. The flag says that the covariates
    tell the two apart without fail.
    """
    sample = model.sample
    if level == standard:
        return 0.0, False
    own = sample.level == level
    others = ~own if standard is None else sample.level == standard
    if not others.any():
        return 0.0, False
    # Each side is thinned on its own, so that a small group keeps all its cells.
    sides = [_thinned(np.flatnonzero(x), sample.sizes) for x in (own, others)]
    cells, sizes = (np.concatenate(parts) for parts in zip(*sides, strict=True))
    x = np.delete(sample.x[cells], sample.exposed_columns, axis=1)
    own = own[cells]
    x = x @ logistic.basis(x, sizes).rotation
    found = logistic.fit(x, own.astype(float), sizes, _STEPS_FOR_OVERLAP)
    apart = found.linear[own].min() > found.linear[~own].max() + _ROUNDING
    if len(np.unique(levels := sample.level[cells])) > 2:
        # A level that lies between others is scarce at both ends.
        x = np.column_stack([x, _main_axis(x, levels, sizes) ** 2])
        x = x @ logistic.basis(x, sizes).rotation
        found = logistic.fit(x, own.astype(float), sizes, _STEPS_FOR_OVERLAP)
    usual = sizes @ own / sizes.sum()
    if standard is None:
        ratio = found.risk / usual
    else:
        ratio, sizes = np.exp(found.linear) * (1 - usual) / usual, sizes * ~own
    return float(sizes @ (ratio < MIN_DENSITY_RATIO) / sizes.sum()), bool(apart)


def _main_axis(x: FloatArray, levels: IntArray, sizes: FloatArray) -> FloatArray:
    """The combination of orthonormal columns in which the levels' means differ most."""
    centred = x - sizes @ x / sizes.sum()
    _, level = np.unique(levels, return_inverse=True)
    sums = np.array([np.bincount(level, sizes * column) for column in centred.T])
    between = sums / np.bincount(level, sizes) @ sums.T
    return centred @ np.linalg.eigh(between)[1][:, -1]


def _thinned(cells: IntArray, sizes: FloatArray) -> tuple[IntArray, FloatArray]:
    """Cells at even steps through the subjects, and what each then stands for."""
    if len(cells) <= MAX_CELLS_FOR_OVERLAP:
        return cells, sizes[cells]
    running = sizes[cells].cumsum()
    step = running[-1] / MAX_CELLS_FOR_OVERLAP
    points = (np.arange(MAX_CELLS_FOR_OVERLAP) + 0.5) * step
    return cells[np.searchsorted(running, points)], np.full(len(points), step)
