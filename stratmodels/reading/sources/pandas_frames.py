"""The columns of a pandas frame or a mapping."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import Array, BoolArray
from stratmodels.reading.formula.column_names import Source
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.sources.arrow_arrays import readable
from stratmodels.reading.sources.rows import Rows
from stratmodels.reading.transport_zero import with_true_zeros
from stratmodels.wording import counted, listing

NO_ROWS = "The data have no rows: the frame is empty. Check the file, or the filter."

# Unused columns are looked at only while that takes a fraction of a second.
_MAX_PEEKED, _MAX_VALUES = 50, 3_000_000


class FrameSource(Source):
    """A pandas frame. Named levels of its index serve as columns too."""

    def __init__(self, frame: pd.DataFrame, subset: Any = None) -> None:
        if frame.columns.nlevels > 1:
            raise StratModelsError(
                "The data have several header rows (MultiIndex columns). Flatten them "
                "to one name per column."
            )
        if len(frame) == 0:
            raise StratModelsError(NO_ROWS)
        super().__init__(frame.columns.tolist())
        self._frame = frame
        self._added: dict[Hashable, pd.Series] = {}
        self.names += [n for n in frame.index.names if n not in [None, *self.names]]
        self.has_subset = subset is not None
        self._kept = None if subset is None else self._pick(subset)

    @classmethod
    def from_mapping(cls, data: Mapping[Any, Any], subset: Any) -> FrameSource:
        indexes = [x.index for x in data.values() if isinstance(x, pd.Series)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise StratModelsError(
                "The Series in data have different indexes, so their rows may not line "
                "up. Build a DataFrame from them first."
            )
        try:
            frame = pd.DataFrame(dict(data), copy=False)
        except (TypeError, ValueError) as error:
            shapes = ", ".join(
                f"{name!r} {np.shape(np.asarray(x, dtype=object))}"
                for name, x in data.items()
            )
            raise StratModelsError(
                "The arrays in data must be one-dimensional and of the same length, "
                f"but their shapes are {shapes}."
            ) from error
        return cls(frame, subset)

    def rows(self, terms: Terms) -> Rows:
        columns = {name: self.column(name) for name in terms.columns}
        if terms.survey:
            columns |= self.whole_columns(t.column for t in terms.survey.columns)
        if terms.survey is None or self._kept is None:
            return Rows(columns)
        # The clusters of the rows that subset= leaves out stay in a survey's design.
        design = [terms.weights, *terms.survey.columns]
        names = [term.column for term in design if term]
        whole = {
            name: with_true_zeros(name, self.column(name, every_row=True), self.notes)
            for name in names
        }
        return Rows(columns, whole=Rows(whole), kept=self._kept)

    def column(self, name: Hashable, every_row: bool = False) -> pd.Series:
        """The rows of the subset, indexed by position."""
        if name in self._added:
            series = self._added[name]
        elif name in self._frame.columns:
            series = self._frame[name]
        else:
            series = self._frame.index.get_level_values(name).to_series()
        values = readable(series).array
        if self._kept is not None and not every_row:
            values = values[self._kept]
        # Without its dtype, pandas would convert a column of Python strings.
        dtype = object if pd.api.types.is_object_dtype(values) else None
        return pd.Series(values, dtype=dtype, copy=False)

    def number_blocks(
        self, names: Iterable[Hashable], size: int
    ) -> Iterator[tuple[list[Hashable], Array]]:
        """The subset of those that hold NumPy's numbers, as (columns, rows).

        A block has one dtype, and at most `size` columns.
        """
        wanted = set(names) - set(self._added)
        alike: dict[Any, list[int]] = {}
        for at, dtype in enumerate(self._frame.dtypes.tolist()):
            plain = isinstance(dtype, np.dtype) and dtype.kind in "biuf"
            if plain and dtype.isnative and self.names[at] in wanted:
                alike.setdefault(dtype, []).append(at)
        for positions in alike.values():
            for start in range(0, len(positions), size):
                own = positions[start : start + size]
                block = self._frame.take(own, axis=1).to_numpy().T
                if self._kept is not None:
                    block = block[:, self._kept]
                yield [self.names[at] for at in own], block

    def whole_columns(self, names: Iterable[Hashable]) -> dict[Hashable, pd.Series]:
        return {
            name: with_true_zeros(name, self.column(name), self.notes) for name in names
        }

    def peek(self, names: list[Hashable]) -> dict[Hashable, pd.Series]:
        if len(names) > _MAX_PEEKED or len(names) * len(self._frame) > _MAX_VALUES:
            return {}
        return {
            name: self.column(name) for name in names if self.names.count(name) == 1
        }

    def adopt(self, name: str, value: Any) -> bool:
        kinds = (pd.DataFrame, pd.Series, pd.Categorical, np.ndarray)
        if not isinstance(value, kinds) or value.shape[:1] != (len(self._frame),):
            return False
        if value.ndim > 1:
            raise StratModelsError(
                f"The formula takes values from the variable {name!r}, where missing "
                "values would go unseen. Name the columns of data alone: x, not df.x."
            )
        self.add(name, value)
        self.notes.append(
            f"{name} is not a column of the data: the variable of that name was used."
        )
        return True

    def add(self, name: str, values: Any) -> None:
        self._added[name] = self._aligned(name, values)
        self.names.append(name)

    def first_cells(self) -> Iterable[object]:
        head = self._frame.iloc[:10, :50]
        return [
            *head.to_numpy(dtype=object).ravel(),
            *head.index.to_frame().to_numpy().ravel(),
        ]

    def _aligned(self, name: str, values: Any) -> pd.Series:
        index, values = self._frame.index, _from_engine(values)
        if isinstance(values, pd.Series) and not values.index.equals(index):
            own = values.index
            comparable = own.is_unique and own.nlevels == index.nlevels
            if not (comparable and index.isin(own).all()):
                raise StratModelsError(
                    f"The index of {name} does not match that of the data. Make it a "
                    "column of the data first, or pass .to_numpy() if the rows are in "
                    "the same order."
                )
            values = values.reindex(index)
        if np.shape(values) != (len(index),):
            raise StratModelsError(
                f"{name} has shape {np.shape(values)}, but the data have "
                f"{counted(len(index), 'row')}. Give one value per row."
            )
        return pd.Series(values)

    def _pick(self, subset: Any) -> BoolArray:
        subset, index = _from_engine(subset), self._frame.index
        if not pd.api.types.is_list_like(subset) or getattr(subset, "ndim", 1) > 1:
            raise StratModelsError(
                "subset must be booleans, one per row, such as data['age'] > 40, or a "
                f"list of index labels; not {type(subset).__name__}."
            )
        if pd.api.types.infer_dtype(subset, skipna=True) == "boolean":
            flags = self._aligned("subset", subset).astype("boolean")
            if unknown := flags.isna().sum():
                self.notes.append(
                    f"Left out {counted(unknown, 'row')} for which subset is missing."
                )
            kept = flags.to_numpy(dtype=bool, na_value=False)
        else:
            labels = _labels(subset, index)
            absent = labels[~labels.isin(index)]
            if len(absent) or not labels.is_unique:
                problem = (
                    f"holds {listing(absent, len(absent))}, not in the data's index"
                )
                raise StratModelsError(
                    f"subset {problem if len(absent) else 'repeats index labels'}. To "
                    "pick rows by a 0/1 column, pass booleans: data['flag'] == 1."
                )
            kept = index.isin(labels)
            if kept.sum() > len(labels):
                raise StratModelsError(
                    "subset lists index labels, but the data's index repeats them, so "
                    "they may pick more rows than you mean. Pass booleans instead."
                )
        if not kept.any():
            raise StratModelsError("subset leaves no rows. Check its condition.")
        return kept


def _from_engine(values: Any) -> Any:
    """A Polars or Arrow column as a list of its values, to be paired by position."""
    if type(values).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return values
    for method in ("to_list", "to_pylist"):
        if hasattr(values, method):
            return getattr(values, method)()
    return values


def _labels(subset: Any, index: pd.Index) -> pd.Index:
    labels = list(subset)
    if not all(isinstance(label, Hashable) for label in labels):
        raise StratModelsError(
            "subset must be one list of booleans or of index labels, not a nested one."
        )
    if index.nlevels == 1:
        return pd.Index(labels, tupleize_cols=False)
    if not all(isinstance(x, tuple) and len(x) == index.nlevels for x in labels):
        raise StratModelsError(
            f"The data's index has {index.nlevels} levels, so each label in subset "
            f"must be a tuple such as {index[0]!r}. Or pass booleans, one per row."
        )
    return pd.MultiIndex.from_tuples(labels, names=index.names)
