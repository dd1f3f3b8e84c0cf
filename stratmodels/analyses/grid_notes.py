"""The title of a table of models, and the notes that are not about one cell."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from stratmodels.analyses.lineup import Entry
from stratmodels.analyses.model_grid import in_words
from stratmodels.analyses.own_rows import OwnFit
from stratmodels.messages import Caution, MissingValues, Note, as_message
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.vocabulary import TRUE
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.term_names import tidy
from stratmodels.report import styled
from stratmodels.wording import MAX_LISTED, label_text

_UNINFORMATIVE = Note(
    "Strata in which the exposure or the outcome does not vary may add nothing to an "
    "estimate, but their subjects are counted.",
    "The notes of each fit list them.",
)


def on_fits(shown: Sequence[Entry], labels: Sequence[Hashable]) -> list[str]:
    """Each once, and with the rows or columns that it is about unless that is all."""
    # By their marks too, since levels of different columns may have different labels.
    about: dict[tuple[str, str], list[Entry]] = {}
    missing: dict[float, list[Entry]] = {}
    uninformative = False
    for entry in shown:
        if not isinstance(fit := entry.fit, OwnFit):
            continue
        listed = fit.comparisons.uninformative() if fit.comparisons else ()
        uninformative |= bool(listed)
        for note in dict.fromkeys(fit.notes):
            if isinstance(note, MissingValues) and fit.design and fit.design.dropped:
                missing.setdefault(fit.design.dropped, []).append(entry)
            elif not isinstance(note, Caution) and note not in listed:
                about.setdefault((note, as_message(note).marked), []).append(entry)
    notes: list[str] = []
    for (note, _), entries in about.items():
        where = _where(entries, shown, labels)
        notes.append(styled.about(styled.phrase(where, ": "), note) if where else note)
    lost = []
    for number, entries in missing.items():
        where = _where(entries, shown, labels)
        lost.append(styled.phrase(f"{number:,.0f}", " for " * bool(where), where))
    if lost:
        numbers = styled.listed(lost, "; ")
        notes.append(styled.phrase("Left out for missing values: ", numbers, "."))
    return notes + [_UNINFORMATIVE] * uninformative


def _where(
    entries: Sequence[Entry], shown: Sequence[Entry], labels: Sequence[Hashable]
) -> str:
    """Their variables and columns, as far as it takes to tell them from the rest."""
    names = list(dict.fromkeys(entry.name for entry in entries))
    columns = list(dict.fromkeys(entry.position for entry in entries))
    pieces: list[str] = []
    others = shown
    if None not in names and any(x.kind and x.name not in names for x in shown):
        more = [f"{len(names) - MAX_LISTED} more"] * (len(names) > MAX_LISTED)
        pieces.append(in_words([*map(styled.name, names[:MAX_LISTED]), *more]))
        others = [x for x in shown if not x.kind or x.name in names]
    if any(x.position not in columns for x in others):
        pieces.append(in_words([label_text(labels[i]) for i in columns]))
    return styled.listed(pieces, ", in ")


def _outcome(entry: Entry) -> tuple[str, str] | None:
    """The outcome and its event, unless they are unknown or vary from row to row."""
    fit = entry.fit
    if isinstance(fit, ForeignFit):
        return fit.non_events[0], fit.event
    if fit is None or fit.design is None or entry.kind in ("outcome", "event"):
        return None
    return fit.design.outcome, fit.design.event


def on_events(shown: Sequence[Entry], labels: Sequence[Hashable]) -> list[str]:
    """Name the events unless the title says all: one outcome, and it is "yes"."""
    known = {x.position: found for x in shown if (found := _outcome(x))}
    levels = [event.partition(" = ")[2] for _, event in known.values()]
    if len({tidy(outcome) for outcome, _ in known.values()}) < 2 and all(
        not level or meaning(level) in TRUE for level in levels
    ):
        return []
    columns: dict[str, list[str]] = {}
    for position, (_, event) in sorted(known.items()):
        columns.setdefault(event, []).append(label_text(labels[position]))
    if len(columns) == 1:
        return [styled.phrase("The event is ", styled.event(x), ".") for x in columns]
    return [
        styled.phrase(f"In {in_words(x)}, the event is ", styled.event(event), ".")
        for event, x in columns.items()
    ]


def title(shown: Sequence[Entry]) -> str:
    outcomes = [found[0] for found in map(_outcome, shown) if found]
    if len(outcomes) < len(shown) or len(set(map(tidy, outcomes))) != 1:
        return "Estimates of each model"
    return styled.phrase("Associations with ", styled.name(outcomes[0]))
