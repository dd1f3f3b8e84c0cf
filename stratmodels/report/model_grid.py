"""The record of a table of models: variables down the side, and models across."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stratmodels.methods.arrays import FloatArray


class Tally(NamedTuple):
    """Who is at one level. An ordered outcome has no events, which is NaN."""

    events: float
    # Subjects, or person-time.
    size: float
    timed: bool = False


class Cell(NamedTuple):
    # The estimate, its limits and its p-value.
    values: FloatArray
    # Its reasons and cautions.
    said: Sequence[str] = ()


@dataclass
class Line:
    label: str
    tally: Tally | None = None
    # By the position of the model.
    cells: dict[int, Cell] = field(default_factory=dict)


@dataclass
class Section:
    """A variable's levels under a heading, or without a `reference` one row alone."""

    variable: str
    heading: str
    # The key of its line.
    reference: str | None = None
    # Which outcome, subgroup or event it is about, if a model has several.
    part: tuple[Hashable, ...] = ()
    lines: dict[str, Line] = field(default_factory=dict)


@dataclass
class ModelColumn:
    label: str
    measure: str = ""
    # The estimator or the kind of regression, and what it adjusts for.
    description: str = ""
    # Of each fit that has a cell here.
    nobs: set[int] = field(default_factory=set)
    counts_events: bool = False
    time_unit: str | None = None
    # Of rates that come scaled already: "per 100,000".
    unit: str = ""


@dataclass
class Grid:
    columns: list[ModelColumn]
    sections: list[Section] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Whether subjects were chosen by their outcome, so that events/n is no risk.
    case_control: bool = False
    # Whether two models have different tallies at some level.
    tallies_differ: bool = False
