"""The `subset=` that would leave out the rows with some labels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np

from stratmodels.wording import listing

_PLAIN_C = re.compile(r"C\(\s*(\w+)\s*[,)]")
_QUOTED = re.compile(r"""Q\((['"])([^'"\\]*)\1\)""")


def plain_name(term: str) -> str:
    """The column of a term such as C(grade, levels=[...]); any other as it is."""
    found = _PLAIN_C.match(term)
    return found[1] if found else term


def subset_advice(term: Hashable, left_out: Iterable[Hashable]) -> str:
    """Code to type where the term is a column, and otherwise words."""
    name = plain_name(str(term))
    quoted = _QUOTED.fullmatch(name)
    labels = [x.item() if isinstance(x, np.generic) else x for x in left_out]
    plain = all(isinstance(x, (str, int, float)) for x in labels)
    if not plain or term is None or (name.endswith(")") and not quoted):
        return f"a subset= that leaves out {listing(labels, len(labels))}"
    return f"subset=~data[{quoted[2] if quoted else name!r}].isin({labels!r})"
