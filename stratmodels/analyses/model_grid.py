"""Filling a table of models: what this package's fits and users' own have in common."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np

from stratmodels.report import styled
from stratmodels.report.model_grid import Grid, Line, Section, Tally
from stratmodels.report.style import Style, level_label, own_label


def section_for(grid: Grid, new: Section) -> Section:
    """The section of the same comparison, which is added if there is none.

    Rows against different references never share one.
    """
    key = new.variable, new.part, new.reference
    for section in grid.sections:
        if (section.variable, section.part, section.reference) == key:
            return section
    same = [i for i, x in enumerate(grid.sections) if x.variable == new.variable]
    grid.sections.insert(same[-1] + 1 if same else len(grid.sections), new)
    return new


def add_levels(section: Section, name: str, levels: Mapping[str, Hashable]) -> None:
    """`levels` go by their keys. A new one follows the one before it in this fit."""
    keys, place = list(section.lines), 0
    for key, level in levels.items():
        if key not in section.lines:
            label = styled.written(partial(_level_label, name, level))
            section.lines[key] = Line(label)
            keys.insert(place, key)
        place = keys.index(key) + 1
    section.lines = {key: section.lines[key] for key in keys}


def _level_label(name: str, level: Hashable, style: Style) -> str:
    if isinstance(level, (bool, np.bool_)) and own_label(style, name, level) is None:
        return "Yes" if level else "No"
    return level_label(style, name, level)


def lone_line(
    grid: Grid, variable: str, label: str, part: tuple[Hashable, ...] = ()
) -> Line:
    """The row of a slope, a product, or whatever else has no reference level."""
    section = section_for(grid, Section(variable, label, part=part))
    # A row that one model failed to fit takes the name that another gives it.
    section.heading = label
    return section.lines.setdefault("", Line(label))


def add_tally(grid: Grid, line: Line, tally: Tally | None) -> None:
    if line.tally is None:
        line.tally = tally
    elif tally is not None:
        same = np.allclose(line.tally, tally, rtol=1e-9, equal_nan=True)
        # Subjects and person-time are both right, and are not held against each other.
        if line.tally.timed != tally.timed:
            same = line.tally.events == tally.events
        grid.tallies_differ |= not same


def in_words(pieces: Sequence[str]) -> str:
    """Gives "a, b and c"."""
    if len(pieces) == 1:
        return pieces[0]
    return styled.phrase(styled.listed(pieces[:-1]), " and ", pieces[-1])
