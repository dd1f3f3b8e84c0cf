"""What each column of a statsmodels model stands for, as its formula engine has it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.regression.contrasts import level_key
from stratmodels.regression.term_names import (
    LEVEL,
    factor_of,
    mentioned_in,
    parts_of,
    variable_in,
)
from stratmodels.wording import label_text

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModel


@dataclass(frozen=True)
class Column:
    """A column of the design matrix."""

    # As statsmodels prints it.
    name: str
    # As the formula writes them. The intercept has none, and a product several.
    factors: tuple[str, ...]
    # Of a categorical factor on its own: its levels, and the column's value at each.
    levels: tuple[Hashable, ...] = ()
    values: tuple[float, ...] = ()
    # With treatment coding, the two levels that the coefficient compares.
    level: Hashable | None = None
    reference: Hashable | None = None

    @property
    def is_product(self) -> bool:
        return len(self.factors) > 1

    @property
    def variable(self) -> str:
        """For "C(x)[T.1]", "x". A product or an intercept goes by its name."""
        return variable_in(self.factors[0]) if len(self.factors) == 1 else self.name

    @property
    def mentions(self) -> set[str]:
        return set().union(*map(mentioned_in, self.factors))

    @property
    def term(self) -> str:
        """Its name with the level as a reader writes it; patsy may use repr()."""
        if self.level is None or not self.name.startswith(f"{self.factors[0]}[T."):
            return self.name
        return f"{self.factors[0]}[T.{label_text(self.level)}]"

    @property
    def lacks_treatment_coding(self) -> bool:
        return bool(self.levels) and self.level is None

    @property
    def coding(self) -> dict[str, float]:
        """Its value by the key of each level."""
        return dict(zip(map(level_key, self.levels), self.values, strict=True))


def columns_of(model: LikelihoodModel, by_name: bool = False) -> list[Column]:
    """Without further parameters, such as a dispersion or thresholds."""
    names = list(map(str, model.exog_names[: np.shape(model.exog)[1]]))
    spec = None if by_name else _specification(model)
    if spec is None or len(spec.column_names) != len(names):
        return list(map(_from_name, names))
    terms = _patsy_terms if hasattr(spec, "term_codings") else _formulaic_terms
    columns: list[Column] = []
    for factors, width, levels, matrix in terms(spec):
        own = names[len(columns) : len(columns) + width]
        if matrix is None or matrix.shape != (len(levels), width):
            columns += [Column(name, factors) for name in own]
        else:
            columns += _coded(own, factors, tuple(levels), matrix)
    return columns


def _specification(model: LikelihoodModel) -> Any:
    """That of the formula, or of a matrix that the user made with its engine."""
    for holder in (model.data, getattr(model.data, "orig_exog", None)):
        for name in ("model_spec", "design_info"):
            if hasattr(spec := getattr(holder, name, None), "column_names"):
                return spec
    return None


# A term's factors and its number of columns; and for a categorical factor on its own,
# its levels and a matrix with a row for each.
_Term = tuple[tuple[str, ...], int, Sequence[Hashable], FloatArray | None]


def _patsy_terms(spec: Any) -> Iterator[_Term]:
    for term, parts in spec.term_codings.items():
        factors = tuple(factor.name() for factor in term.factors)
        for part in parts:
            if len(factors) == 1 and part.contrast_matrices:
                ((factor, coding),) = part.contrast_matrices.items()
                levels = spec.factor_infos[factor].categories
                yield factors, part.num_columns, levels, coding.matrix
            else:
                yield factors, part.num_columns, (), None


def _formulaic_terms(spec: Any) -> Iterator[_Term]:
    for term, _, columns in spec.structure:
        factors = tuple(
            factor.expr
            for factor in term.factors
            if factor.eval_method.value != "literal"
        )
        _, state = spec.encoder_state.get(":".join(factors), (None, {}))
        if len(factors) == 1 and (coding := state.get("contrasts")) is not None:
            reduced = len(columns) < len(coding.levels)
            matrix = np.asarray(coding.get_coding_matrix(reduced), dtype=float)
            yield factors, len(columns), coding.levels, matrix
        else:
            yield factors, len(columns), (), None


def _coded(
    names: Sequence[str],
    factors: tuple[str, ...],
    levels: tuple[Hashable, ...],
    matrix: FloatArray,
) -> Iterator[Column]:
    """Treatment coding is an identity matrix with one more row, of zeros."""
    base = np.flatnonzero(~matrix.any(axis=1))
    dummies = np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=0) == 1).all()
    for name, values in zip(names, matrix.T, strict=True):
        level = reference = None
        if dummies and len(base) == 1:
            level, reference = levels[values.argmax()], levels[base[0]]
        yield Column(name, factors, levels, tuple(values.tolist()), level, reference)


def _from_name(name: str) -> Column:
    """A model that was given arrays has nothing but names."""
    if name in ("Intercept", "const"):
        return Column(name, ())
    parts = parts_of(name)
    match = LEVEL.fullmatch(name) if len(parts) == 1 else None
    return Column(name, tuple(map(factor_of, parts)), level=match[2] if match else None)
