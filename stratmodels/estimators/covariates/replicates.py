"""The model fitted again with each set of a survey's replicate weights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stratmodels.estimators.covariates.subjects import Counted
from stratmodels.methods import regression_standardization as method
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.regression_standardization import Sample

Target = tuple[int, int | None]


def _weights(counted: Counted, cells: IntArray) -> Iterator[FloatArray]:
    """For each replicate, the weight of one subject of each of these cells."""
    assert counted.sampled is not None
    replicates, rows = counted.sampled.sample.replicates, counted.sampled.unit[cells]
    assert replicates is not None
    each = 1 / counted.copies[cells]
    if replicates.frequency is not None:
        each = each * replicates.frequency[rows]
    return (column[rows] * each for column in replicates.columns)


def refitted_risks(
    counted: Counted, cells: IntArray, sample: Sample, targets: list[Target]
) -> FloatArray:
    """(replicates, targets); NaN where a replicate has no estimate."""
    found = []
    for weight in _weights(counted, cells):
        events, sizes = counted.events[cells] * weight, counted.sizes[cells] * weight
        again = replace(sample, events=events, sizes=sizes).take(sizes > 0)
        found.append(_risks(again, targets))
    return np.array(found)


def _risks(sample: Sample, targets: list[Target]) -> FloatArray:
    risks = np.full(len(targets), np.nan)
    if not sample.varied().any():
        return risks
    model = method.fit_model(sample)
    if model.logit.escape is not None:
        return risks
    known = [
        at
        for at, (level, standard) in enumerate(targets)
        if (model.sample.level == level).any()
        and method.standard_sizes(sample, standard).any()
        and method.is_estimable(model, level, standard)
    ]
    if known:
        chosen = [targets[at] for at in known]
        risks[known] = method.standardize(sample, model, chosen).values
    return risks


def replicated_totals(
    counted: Counted, cells: IntArray, by_events: FloatArray, by_sizes: FloatArray
) -> FloatArray:
    """(replicates, statistics), for sums over the cells' weighted events and sizes."""
    events, sizes = counted.events[cells, None], counted.sizes[cells, None]
    parts = by_events * events + by_sizes * sizes
    return np.array([weight @ parts for weight in _weights(counted, cells)])
