"""The names of the data's columns, and why one may be absent."""

from __future__ import annotations

import difflib
import keyword
import re
from collections.abc import Hashable, Iterable
from typing import Any

from stratmodels.errors import StratModelsError
from stratmodels.wording import listing


def in_formula(name: Hashable) -> str:
    """A column's name as it must be written inside a term."""
    if isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name):
        return name
    return f"Q({name!r})"


class Source:
    """Named columns. `notes` collects what was assumed in reading them."""

    # Whether subset= was given; None where it cannot be.
    has_subset: bool | None = None

    def __init__(self, names: Iterable[Hashable]) -> None:
        self.names = list(names)
        self.notes: list[str] = []

    def has(self, name: Hashable) -> bool:
        if self.names.count(name) > 1:
            raise StratModelsError(
                f"The data have duplicate columns named {name!r}. Rename or drop all "
                "but one."
            )
        return name in self.names

    def adopt(self, name: str, value: Any) -> bool:
        """Take a variable of the caller as a column, if it has a value per row."""
        return False

    def add(self, name: str, values: Any) -> None:
        raise StratModelsError(f"With these data, {name}= must be a column's name.")

    def peek(self, names: list[Hashable]) -> dict[Hashable, Any]:
        """Columns that the analysis does not use, if they are cheap to read."""
        return {}

    def first_cells(self) -> Iterable[object]:
        return ()

    def unknown(self, name: Hashable, hint: str = "") -> StratModelsError:
        """The error for a column that is not there, with the likeliest cause."""
        return StratModelsError(
            f"There is no column {name!r} in the data. {self._diagnose(str(name))} "
            f"{hint}".strip()
        )

    def _diagnose(self, wanted: str) -> str:
        texts = [str(name) for name in self.names]
        for text in texts:
            for separator in (";", "\t", ",", "|", " "):
                crowded = separator in ";\t" or len(texts) == 1
                if crowded and separator in text and wanted in _fields(text, separator):
                    return (
                        "The file looks as if it was read with the wrong separator, "
                        f"as one column is named {text!r}: pass sep={separator!r} to "
                        "the reader."
                    )
        in_rows = any(wanted in _fields(str(c), ";\t,") for c in self.first_cells())
        unnamed = sum(text.startswith("Unnamed: ") for text in texts)
        if in_rows or unnamed >= max(2, len(texts) - 1):
            return (
                "The file looks as if it was read with a title row as its header, "
                "as the column names stand lower down: pass skiprows= or header= to "
                "the reader."
            )
        folded = {text.strip().casefold(): text for text in texts}
        nearest = difflib.get_close_matches(wanted.casefold(), folded, n=1, cutoff=0.55)
        if not nearest:
            return f"The columns are {listing(texts, len(texts))}."
        found = folded[nearest[0]]
        quoting = "" if found.isidentifier() else f" In a formula, write Q({found!r})."
        return f"Did you mean {found!r}?{quoting}"


def _fields(text: str, separators: str) -> list[str]:
    return [part.strip(" \"'\ufeff") for part in re.split(f"[{separators}]", text)]
