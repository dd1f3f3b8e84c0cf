"""The record of a forest plot, from a frame of estimates."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha
from stratmodels.messages import Caution, as_message
from stratmodels.methods.measures import MEASURES
from stratmodels.report import numbers, styled
from stratmodels.report.forest_plot.record import Forest
from stratmodels.report.interaction_tests import name_tests
from stratmodels.report.level_names import term_name
from stratmodels.report.outline import index_of_keys
from stratmodels.wording import MAX_LISTED, label_text, listing

_INTERVAL = ["effect", "lower", "upper"]
_OTHER_RATIOS = {"s": "synergy index", "win odds": "win odds"}
# The measures whose names do not end in "ratio" or "difference".
_TITLES = {
    **{measure.short: measure.title for measure in MEASURES},
    **_OTHER_RATIOS,
    "multiplicative": "multiplicative interaction ratio",
    "reri": "RERI",
    "ap": "attributable proportion",
}
# The levels of an index that hold names of columns or terms, and not their values.
_OF_NAMES = (None, "term", "exposure", "outcome", "confounder", "variable")
_GROUPS = [
    {
        f"{name}_{group}"
        for name in ("events", size)
        for group in ("exposed", "unexposed")
    }
    for size in ("n", "time")
]


def facts_attribute(*columns: Iterable[str]) -> dict[str, dict[str, str]]:
    """For the `attrs` of a frame of plain text: its messages without their advice."""
    messages = (as_message(text) for column in columns for text in column if text)
    facts = {str(x): x.fact for x in messages if x.advice}
    return {"facts": facts} if facts else {}


def forest_of_frame(frame: Any, measure: str | None, alpha: float | None) -> Forest:
    """The frame's `attrs` stand in for `measure` and `alpha`."""
    rows = _with_messages(_checked(frame), frame.attrs.get("facts", {}))
    measures = _measures(frame, measure)
    aside: list[str] = []
    if measure is None and "term_measures" in frame.attrs:
        rows, measures, aside = _of_one_axis(
            rows, measures[0], frame.attrs["term_measures"]
        )
    kinds = set(map(_is_ratio, measures))
    if len(kinds) > 1:
        raise StratModelsError(
            f"The frame has {listing(measures, len(measures))}, but ratios and "
            "differences cannot share an axis. Draw one kind at a time, as with "
            f"frame[frame['measure'] == {rows['measure'].iloc[0]!r}]."
        )
    is_ratio = kinds.pop()
    if is_ratio and (rows[_INTERVAL] < 0).any(axis=None):
        raise StratModelsError(
            f"The frame has negative values, which a {measures[0]} cannot take. If "
            "they are logarithms, apply np.exp first; or correct measure=."
        )
    columns: tuple[str, ...] = ("counts", "effect", "pvalue", "interaction_pvalue")
    label = measures[0][0].upper() + measures[0][1:]
    if _of_rates(frame):
        label = styled.phrase(label, " ", styled.rate_unit(frame.attrs["unit"]))
    if len(measures) > 1:
        columns, label = ("measure", *columns), "Ratio" if is_ratio else "Difference"
        rows["measure"] = rows["measure"].map(_title)
    alpha = frame.attrs.get("alpha") if alpha is None else alpha
    return Forest(
        rows=_labelled(rows),
        is_ratio=is_ratio,
        axis_label=label,
        level="" if alpha is None else numbers.level_text(check_alpha(alpha)),
        label_header=styled.listed(
            styled.name(x) for x in frame.index.names if x is not None
        ),
        columns=columns,
        footer=(*aside, *_interaction_tests(frame)),
    )


def _with_messages(rows: pd.DataFrame, facts: Mapping[str, str]) -> pd.DataFrame:
    def message(text: Any) -> Any:
        if not isinstance(text, str) or text not in facts:
            return text
        fact = facts[text]
        advice = [x for x in re.split(r"(?<=\.) ", text) if x not in fact]
        return Caution(fact, " ".join(advice))

    for name in {"reason", "caution"} & set(rows.columns):
        rows[name] = pd.Series(map(message, rows[name]), rows.index, dtype=object)
    return rows


def _interaction_tests(frame: pd.DataFrame) -> list[str]:
    if not {"interaction_pvalue", "interaction_method"} <= set(frame.columns):
        return []
    shown = frame.dropna(subset=["interaction_pvalue", "interaction_method"])
    labels = shown.index.get_level_values(0)
    return name_tests(zip(labels, shown["interaction_method"], strict=True))


def _of_one_axis(
    rows: pd.DataFrame, usual: str, own: Mapping[str, str]
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The rows to draw, their measures, and the others in words.

    Some terms have a measure of their `own`. Beside ratios, those that are no ratios
    cannot be drawn.
    """
    terms = rows.index.get_level_values(-1)
    rows = rows.assign(measure=[_title(own.get(x, usual)) for x in terms])
    drawn = rows["measure"].map(_is_ratio).to_numpy(dtype=bool)
    if not drawn.any():
        drawn = ~drawn
    others = rows[~drawn]
    aside: list[str] = []
    for key, row in others.head(MAX_LISTED).iterrows():
        name, text = styled.row(rows.index, key), numbers.estimate_text(row[_INTERVAL])
        aside.append(styled.phrase(name, ", not drawn: ", text, "."))
        if isinstance(caution := row.get("caution"), str) and caution:
            aside.append(as_message(caution))
    if len(others) > MAX_LISTED:
        aside.append(f"{len(others) - MAX_LISTED:,} more such rows are not drawn.")
    return rows[drawn], list(dict.fromkeys(rows["measure"][drawn])), aside


def _of_rates(frame: pd.DataFrame) -> bool:
    """Whether the rows are rates themselves, which have a unit and no null value."""
    return "unit" in frame.attrs


def _is_ratio(title: str) -> bool:
    return title.endswith("ratio") or title in _OTHER_RATIOS.values()


def _checked(frame: Any) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        raise StratModelsError(
            f"plot_forest() takes a DataFrame, not {type(frame).__name__}. Results and "
            "tables have a plot_forest() method; for several fits, pass "
            "st.compare(fits)."
        )
    if _of_rates(frame) and "effect" not in frame:
        frame = frame.rename(columns={"rate": "effect"})
    if lacking := [name for name in _INTERVAL if name not in frame]:
        raise StratModelsError(
            f"The frame has no column {listing(lacking, len(lacking))}. It needs "
            "'effect', 'lower' and 'upper': rename its columns to those."
        )
    if frame.empty or not frame.columns.is_unique:
        problem = "has no rows" if frame.empty else "has two columns of one name"
        raise StratModelsError(f"The frame {problem}. Check how it was made.")
    # These names have a meaning in the plot's record that a caller cannot intend.
    rows = frame.drop(
        columns=["mark", "evidence", "reference", "labels"], errors="ignore"
    )
    if not any(names <= set(rows.columns) for names in _GROUPS):
        rows = rows.drop(columns=[x for x in rows if str(x).endswith("exposed")])
    for name in [x for x in (*_INTERVAL, "pvalue", "weight_percent") if x in rows]:
        try:
            rows[name] = rows[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise StratModelsError(
                f"The column {name!r} must hold numbers. Convert it with pd.to_numeric."
            ) from None
    if (crossed := rows["lower"] > rows["upper"]).any():
        raise StratModelsError(
            f"'lower' exceeds 'upper' for {listing(rows.index[crossed], crossed.sum())}"
            ". Swap the two columns."
        )
    return rows


def _measures(frame: pd.DataFrame, given: str | None) -> list[str]:
    if given is None and _of_rates(frame):
        return ["rate"]
    if given is None and "measure" in frame:
        return list(dict.fromkeys(map(_title, frame["measure"])))
    if (name := given or frame.attrs.get("measure")) is None:
        raise StratModelsError(
            "The frame does not say what its effects are. Pass measure=, such as "
            "measure='rr' or measure='rd'."
        )
    return [_title(name)]


def _title(measure: Hashable) -> str:
    if measure in _TITLES.values():
        return str(measure)
    text = str(measure).lower().replace("_", " ")
    title = _TITLES.get(text, text)
    if title not in _TITLES.values() and not title.endswith(("ratio", "difference")):
        raise StratModelsError(
            f"It is not clear which value of measure={measure!r} means no effect. Pass "
            "measure= with a name that ends in 'ratio' or 'difference', such as "
            "'hazard_ratio'."
        )
    return title


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """`compare`'s terms become headings, so that the models stand side by side."""
    index = rows.index
    given = [key if index.nlevels > 1 else (key,) for key in index]
    keys = [tuple(map(_plain, key)) for key in given]
    labels = [_labels(index.names, key) for key in given]
    by_term = "term" in rows and rows["term"].map(_plain).nunique() > 1
    if by_term:
        terms = rows["term"].tolist()
        keys = [(_plain(x), *key) for x, key in zip(terms, keys, strict=True)]
        labels = [(_term(x), *key) for x, key in zip(terms, labels, strict=True)]
    rows = rows.set_axis(index_of_keys(keys))
    rows = rows.assign(labels=pd.Series(labels, rows.index, dtype=object))
    return rows.iloc[rows.index.codes[0].argsort(kind="stable")] if by_term else rows


def _labels(names: Iterable[Hashable], key: tuple[Hashable, ...]) -> tuple[str, ...]:
    """A table's "level" is one of the variable that its key begins with."""
    return tuple(
        _term(x)
        if name in _OF_NAMES
        else styled.level(key[0] if name == "level" else name, x)
        for name, x in zip(names, key, strict=True)
    )


def _term(key: Hashable) -> str:
    if isinstance(key, tuple):
        return styled.listed(map(_term, key))
    return styled.term(key) if isinstance(key, str) else styled.level(None, key)


def _plain(label: Hashable) -> str:
    if isinstance(label, tuple):
        return label_text(tuple(map(_plain, label)))
    return term_name(label)
