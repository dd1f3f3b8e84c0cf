"""Whether fits that stand side by side rest on the same subjects, event and groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations

from stratmodels.analyses.own_rows import OwnFit
from stratmodels.errors import warn_about_data, warn_about_inference
from stratmodels.messages import Caution, Note
from stratmodels.regression.contrasts import Contrast, level_key
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.sample_size import Size
from stratmodels.regression.term_names import tidy
from stratmodels.wording import counted, label_text, listing

# Two fits may drop different rows, so one's share of events may be this far from the
# other's share of non-events. Shares closer to each other than the second tell nothing.
MAX_SHARE_GAP = 0.02
MIN_SHARE_CONTRAST = 0.1
# Each fit's label, with its size.
Sizes = Sequence[tuple[Hashable, Size]]


def on_sizes(single: Sizes, rows: Iterable[Sizes]) -> list[str]:
    """Warn once if single fits differ in size, or a row of the tables does."""
    for sizes in (single, *([*row, *single] for row in rows)):
        kinds = dict.fromkeys(size for _, size in sizes)
        if not any(a.differs_from(b) for a, b in combinations(kinds, 2)):
            continue
        by_events = any(size.subjects is None for size in kinds)
        labels: dict[str, dict[Hashable, None]] = {}
        for label, size in sizes:
            labels.setdefault(_size_text(size, by_events), {})[label] = None
        shown = [f"{text} in {listing(x, len(x))}" for text, x in labels.items()]
        lead = ": " if sizes is single else ". For example, one row has "
        text = Note(
            "The fits do not use the same subjects, so their estimates may differ for "
            f"that reason alone{lead}{', '.join(shown)}.",
            "If missing values are the cause, fit all on the complete rows.",
        )
        warn_about_data(text)
        return [text]
    return []


def _size_text(size: Size, by_events: bool) -> str:
    if by_events and size.events is not None:
        return counted(size.events, "event")
    return counted(size.nobs, "subject")


def on_own_events(event: str, earlier: Iterable[str]) -> list[str]:
    """A caution if an earlier fit takes another value of its outcome as the event."""
    for first in earlier:
        if event != first and _are_rivals(event, first):
            text = Caution(
                f"One fit takes {first} as the event and another {event}, so their "
                "estimates point in opposite directions.",
                "Give them the same event, with event=.",
            )
            warn_about_inference(text)
            return [text]
    return []


def on_order(
    order: Sequence[Hashable], earlier: Iterable[Sequence[Hashable]]
) -> list[str]:
    """A caution if an earlier fit ranks the same values of an outcome otherwise."""
    keys = list(map(level_key, order))
    for first in earlier:
        ranks = {level_key(value): i for i, value in enumerate(first)}
        shared = [ranks[key] for key in keys if key in ranks]
        if shared != sorted(shared):
            one, other = (" < ".join(map(label_text, x)) for x in (first, order))
            text = Caution(
                f"One fit orders the outcome as {one} and another as {other}, so they "
                "do not estimate the same effect.",
                "Give both the same ordered categorical.",
            )
            warn_about_inference(text)
            return [text]
    return []


def _are_rivals(event: str, other: str) -> bool:
    """Two values of one column, or the same two columns of counts in reverse."""
    if event.split(", against ") == other.split(", against ")[::-1]:
        return True
    (name, equals, level), theirs = event.partition(" = "), other.partition(" = ")
    same_column = equals and theirs[1] and tidy(name) == tidy(theirs[0])
    return bool(same_column) and level_key(level) != level_key(theirs[2])


def on_foreign_event(own: ForeignFit, ours: Iterable[OwnFit]) -> list[str]:
    if said := own.warn_about_event():
        return said
    (outcome, others), share = own.non_events, own.share_of_events
    for fit in ours:
        if fit.design is None or own.is_ordinal:
            continue
        event = fit.design.event
        name, equals, level = event.partition(" = ")
        named = equals and tidy(name) == tidy(outcome) and level_key(level) in others
        if named or _are_complements(fit.share_of_events, share):
            text = Caution(
                f"The stratified fit takes {event} as the event, and the "
                f"{own.kind} takes the opposite.",
                "Give them the same event, with event=.",
            )
            warn_about_inference(text)
            return [text]
    return []


def _are_complements(ours: float, theirs: float) -> bool:
    """Whether one's share of events is the other's of non-events, by whatever name."""
    close = abs(theirs - (1 - ours)) < MAX_SHARE_GAP
    return close and abs(theirs - ours) > MIN_SHARE_CONTRAST


def warn_about_references(compared: Iterable[Contrast]) -> None:
    """Rows of one variable can be read side by side only against one reference."""
    references: dict[str, set[str]] = {}
    levels: dict[str, set[str]] = {}
    for variable, level, reference in compared:
        references.setdefault(variable, set()).add(reference)
        levels.setdefault(variable, set()).add(level)
    for variable, used in references.items():
        if len(known := sorted(used - {""})) > 1:
            warn_about_inference(
                f"The fits code {variable} against {listing(known, len(known))}, so "
                "rows that stand side by side may not share a reference. Give them the "
                "same reference, with reference= or C(..., Treatment(level))."
            )
        elif "" in levels[variable] and len(levels[variable]) > 1:
            warn_about_inference(
                f"One fit takes {variable} as a number, so its row is the effect of "
                "one unit, while another compares levels. Wrap it in C() to compare "
                "levels, or use trend_frame() for the effect of one unit."
            )
