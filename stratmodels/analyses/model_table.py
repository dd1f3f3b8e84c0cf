"""`model_table`: crude and adjusted effects beside regressions, for a paper."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from stratmodels.analyses import agreement, grid_foreign, grid_notes, grid_own
from stratmodels.analyses.lineup import Entry, Lineup
from stratmodels.analyses.own_rows import OwnFit
from stratmodels.errors import StratModelsError, check_alpha, check_flag
from stratmodels.messages import Caution
from stratmodels.regression import contrasts, foreign_rows
from stratmodels.regression.contrasts import Contrast
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.term_names import variable_in
from stratmodels.report.document import Summary, titled
from stratmodels.report.model_grid import Grid, ModelColumn
from stratmodels.report.model_table import summarize
from stratmodels.report.style import Style, checked_style, overlaid
from stratmodels.wording import label_text, listing


def model_table(
    fits: Iterable[Any] | Mapping[Any, Any],
    *,
    terms: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    pvalues: bool = False,
    title: str | None = None,
    style: Style | None = None,
) -> Summary:
    """The table of a paper: variables down the side, and models across.

    Each variable has its reference level and its counts. A statsmodels fit that codes a
    variable differently is converted to the table's reference, with a warning. It gives
    the other warnings of `compare` too, and a letter marks each cell that has a
    caution. The cells are text, also in CSV: `compare` has the numbers.

    Parameters
    ----------
    fits : list or mapping
        One for each column: results of this package, an `EffectTable` such as a
        `screen`, or a fitted statsmodels model. A mapping's keys head the columns.
    terms : str or list of str, optional
        The variables to show, in this order. By default the exposures of this
        package's fits, or if there are none, all terms but the intercept.
    alpha : float
        0.05 gives 95% confidence intervals.
    pvalues : bool
        Add a column of p-values to each model.
    title : str, optional
    style : Style, optional
        The labels, digits and notes.

    Returns
    -------
    Summary

    Examples
    --------
    >>> import stratmodels as st
    >>> supper = st.datasets.load("oswego")
    >>> adjusted = st.screen("ill ~ {} | sex", supper, ["cakes"], measure="rr")
    >>> table = st.model_table({"Crude": adjusted.crude, "Adjusted": adjusted})
    >>> table.tables[0].loc["Y"].tolist()
    ['27/40', '1.24 (0.857 to 1.80)', '1.23 (0.849 to 1.80)']
    """
    alpha, pvalues = check_alpha(alpha), check_flag("pvalues", pvalues)
    style = checked_style(style)
    lineup = Lineup.read(fits, terms, alpha, "model_table")
    for labelled in reversed(lineup.styles):
        style = overlaid(labelled, style)
    grid = Grid([ModelColumn(label_text(label)) for label in lineup.labels])
    # Our fits come first, as they set the references.
    shown = _add_own(grid, lineup)
    compared = [x for entry in shown for x in _own(entry).contrasts]
    for entry in lineup.entries:
        if isinstance(entry.fit, ForeignFit):
            compared += _add_foreign(grid, lineup, entry, entry.fit, alpha)
            shown.append(entry)
    _select(grid, lineup)
    agreement.warn_about_references(compared)
    grid.notes += grid_notes.on_events(shown, lineup.labels)
    grid.notes += [
        *lineup.notes_on_sizes(shown),
        *grid_notes.on_fits(shown, lineup.labels),
    ]
    summary = summarize(grid, grid_notes.title(shown), alpha, pvalues)
    return titled(summary, title, style)


def _own(entry: Entry) -> OwnFit:
    assert isinstance(entry.fit, OwnFit)
    return entry.fit


def _rank(named: Sequence[str], variable: str) -> int | None:
    """Where the user's terms= names the variable, or a term of it."""
    for i, term in enumerate(named):
        if variable in (term, contrasts.of_name(term).variable):
            return i
    return None


def _is_shown(named: Sequence[str], variable: str) -> bool:
    return not named or _rank(named, variable) is not None


def _add_own(grid: Grid, lineup: Lineup) -> list[Entry]:
    """Returns the entries that have rows in the table."""
    shown, is_shown = [], partial(_is_shown, lineup.named)
    for entry in lineup.entries:
        if entry.fit is None and is_shown(variable_in(label_text(entry.name))):
            grid_own.add_failure(grid, entry)
        if isinstance(fit := entry.fit, OwnFit):
            said = [*lineup.cautions_on(entry), *filter(_is_caution, fit.notes)]
            if grid_own.add_fit(grid, entry, fit, is_shown, said):
                shown.append(entry)
    for position, column in enumerate(grid.columns):
        if entries := [x for x in shown if x.position == position]:
            fits = list(map(_own, entries))
            column.measure, column.unit = fits[0].measure, fits[0].unit
            column.counts_events = fits[0].counts_events
            column.description = grid_own.describe(fits, entries[0].kind)
            column.nobs = {fit.results.nobs for fit in fits}
            column.time_unit = fits[0].design.time_unit if fits[0].design else None
            grid.case_control |= any(fit.is_case_control for fit in fits)
    return shown


def _is_caution(text: str) -> bool:
    return isinstance(text, Caution)


def _add_foreign(
    grid: Grid, lineup: Lineup, entry: Entry, own: ForeignFit, alpha: float
) -> list[Contrast]:
    wanted = lineup.wanted
    if lineup.ours and not lineup.named:
        # Also those of a screen's rows that failed, and whatever their levels.
        variables = [x.variable for x in grid.sections if not x.part]
        wanted = wanted._replace(terms=[*wanted.terms, *variables])
    chosen = foreign_rows.named_columns(own, wanted)
    if not chosen:
        raise foreign_rows.no_terms(own, lineup.wanted.terms)
    variables = list(dict.fromkeys(own.columns[i].variable for i in chosen))
    column, size = grid.columns[entry.position], own.size
    column.measure, column.counts_events = own.measure, size.subjects is None
    column.description = grid_foreign.describe(own, variables)
    column.nobs = {size.nobs}
    said = lineup.cautions_on(entry)
    return grid_foreign.add_fit(grid, entry.position, own, variables, said, alpha)


def _select(grid: Grid, lineup: Lineup) -> None:
    """Put the sections in the order of terms=, all of which must be found."""
    if not (named := lineup.named):
        return
    ranks = [_rank(named, section.variable) for section in grid.sections]
    found = {contrasts.of_name(named[i]).variable for i in ranks if i is not None}
    if absent := [x for x in named if contrasts.of_name(x).variable not in found]:
        raise StratModelsError(
            f"terms= names {listing(absent, len(absent))}, which no fit has as a "
            "variable. Name each as its formula does, such as 'dose' or 'I(age > 60)'."
        )
    for column in grid.columns:
        if not column.measure:
            raise StratModelsError(
                f"The fit '{column.label}' has none of terms=. Add its exposure to "
                "them, or leave the fit out."
            )
    order = sorted(range(len(ranks)), key=lambda i: (ranks[i] is None, ranks[i] or 0))
    grid.sections = [grid.sections[i] for i in order]
