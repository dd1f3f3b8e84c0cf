"""`covariates=`: its terms, and their values in each cell."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import why_text
from stratmodels.reading.coding.distinct_values import Column, check_finite
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.coding.term_keys import MAX_SUBJECTS
from stratmodels.reading.formula.column_names import in_formula
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Scope, Term

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")
_TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta")


@dataclass(frozen=True, eq=False)
class Factor:
    name: str
    # The part that is read as any term is: "age" of "bs(age, df=4)".
    inner: str
    # A spline or centring, with ``_values`` in the place of `inner`.
    transform: ast.expr | None = None


@dataclass(frozen=True, eq=False)
class Covariates:
    # Each is a product of factors, among which the exposure goes by its own name.
    terms: tuple[tuple[str, ...], ...] = ()
    values: tuple[tuple[str, Any], ...] = ()
    # The data's columns that each factor reads.
    columns: tuple[tuple[str, tuple[Hashable, ...]], ...] = ()
    # Whether products take the exposure as a number. If not, each level has a slope.
    as_number: bool = False

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(str(x) for _, own in self.columns for x in own))


def parse(given: Any, scope: Scope) -> tuple[list[tuple[str, ...]], list[Factor]]:
    """The products, and the factors of which they are made."""
    import patsy

    if isinstance(given, (list, tuple)) and all(isinstance(x, str) for x in given):
        given = " + ".join(in_formula(x) if scope.source.has(x) else x for x in given)
    if given is None or (isinstance(given, str) and not given.strip()):
        return [], []
    shape = "Write it as the right side of a formula, such as 'age + bs(bmi, df=4)'."
    if not isinstance(given, str):
        raise StratModelsError(
            f"covariates= must be text, not {type(given).__name__}. {shape}"
        )
    try:
        found = patsy.ModelDesc.from_formula(
            in_formula(given) if scope.source.has(given) else given
        )
    except Exception as error:
        why = getattr(error, "message", error)
        raise StratModelsError(
            f"covariates={given!r} cannot be read ({why}). {shape}"
        ) from None
    if found.lhs_termlist or patsy.INTERCEPT not in found.rhs_termlist:
        raise StratModelsError(
            f"covariates={given!r} cannot have an outcome, or take out the intercept. "
            + shape
        )
    _refuse_bare_powers(given)
    terms = [tuple(x.name() for x in term.factors) for term in found.rhs_termlist]
    names = dict.fromkeys(name for term in terms for name in term)
    return [term for term in terms if term], [_factor(name, scope) for name in names]


def _refuse_bare_powers(given: str) -> None:
    """In a formula, ``age**2`` is the products of age with itself, which is age."""
    from patsy.parse_formula import parse_formula

    waiting = [parse_formula(given)]
    while waiting:
        node = waiting.pop()
        waiting += node.args
        if node.type == "**" and node.args[0].type == "PYTHON_EXPR":
            base, power = (x.token.extra for x in node.args)
            raise StratModelsError(
                f"In a formula, {base}**{power} is {base} itself. For a power, write "
                f"I({base}**{power})."
            )


def _refuse_caret(name: str, tree: ast.expr) -> None:
    """R's power runs without an error on whole numbers, where it flips bits."""
    for node in ast.walk(tree):
        match node:
            # The second form is x^2 / 100, as ^ binds last.
            case ast.BinOp(_, ast.BitXor(), ast.Constant() | ast.BinOp(ast.Constant())):
                raise StratModelsError(
                    f"In the covariate {name}, ^ is not a power. Write ** for it, "
                    "inside I(), as in I(age**2)."
                )


def _factor(name: str, scope: Scope) -> Factor:
    try:
        tree = ast.parse(name, mode="eval").body
    except SyntaxError:
        return Factor(name, name)
    _refuse_caret(name, tree)
    match tree:
        case ast.Call(ast.Name(called), [first, *rest], keywords) if hasattr(
            scope.lookup(called), "__patsy_stateful_transform__"
        ):
            call = ast.Call(ast.Name(called), [ast.Name("_values"), *rest], keywords)
            inner = ast.unparse(first)
            # Within a call, operators are arithmetic.
            is_arithmetic = isinstance(first, (ast.BinOp, ast.UnaryOp))
            return Factor(name, f"I({inner})" if is_arithmetic else inner, call)
    return Factor(name, name)


def evaluate(
    products: list[tuple[str, ...]],
    factors: list[Factor],
    terms: Terms,
    cells: Cells,
    sizes: FloatArray,
    scope: Scope,
    notes: list[str],
) -> Covariates:
    exposure = terms.exposures[0]
    values, columns, names = {}, {}, {}
    own = cells.columns[exposure]
    is_number = own.values.inferred_type in _NUMBERS and not own.categorical
    as_number = is_number and len(own.values) == 2
    for factor, term in zip(factors, terms.covariates, strict=True):
        if factor.transform is None and _is_exposure(term, exposure):
            names[factor.name] = exposure.name
            as_number &= term.declared is None
            continue
        _refuse_part_of_exposure(factor, term, exposure)
        found = _values(cells.columns[term], notes)
        if factor.transform is not None:
            found = _transformed(factor.name, factor.transform, found, sizes, scope)
        values[factor.name], columns[factor.name] = found, (*term.columns.values(),)
    renamed = (dict.fromkeys(names.get(x, x) for x in term) for term in products)
    kept = (tuple(term) for term in renamed if list(term) != [exposure.name])
    return Covariates(
        tuple(kept), tuple(values.items()), tuple(columns.items()), as_number
    )


def _is_exposure(term: Term, exposure: Term) -> bool:
    if term.tree is None or exposure.tree is None:
        return term.tree is exposure.tree and term.column == exposure.column
    alike = ast.dump(term.tree) == ast.dump(exposure.tree)
    return alike and term.columns == exposure.columns


def _refuse_part_of_exposure(factor: Factor, term: Term, exposure: Term) -> None:
    """It would keep its observed value while the exposure is set to each level."""
    if set(exposure.columns.values()) <= set(term.columns.values()):
        raise StratModelsError(
            f"The covariate {factor.name} is made from the same column as the exposure "
            f"{exposure.name}, so one cannot change without the other. Leave it out, "
            f"or write a product with the exposure as '{exposure.name} * covariate'."
        )


def _values(column: Column, notes: list[str]) -> Any:
    """Numbers, or a categorical."""
    term, values = column.term, column.values
    if not column.categorical and term.declared is None:
        if values.inferred_type in _NUMBERS:
            numbers = values.astype(float)
            check_finite(term.name, numbers)
            return numbers.to_numpy()[column.codes]
        if values.inferred_type in _TIMES:
            raise StratModelsError(
                f"The covariate {term.name} holds dates or durations. Make it a number "
                f"first, or write C({term.code}) for a term for each value."
            )
        texts = [str(x) for x in values]
        if values.inferred_type != "boolean" and (why := why_text(term.name, texts)):
            raise StratModelsError(
                f"The covariate {term.name} is text. {why} If its values are "
                f"categories, write C({term.code})."
            )
    codes, labels = cross([column], notes)
    return pd.Categorical.from_codes(codes, pd.Index(list(labels), dtype=object))


def _transformed(
    name: str, call: ast.expr, values: Any, sizes: FloatArray, scope: Scope
) -> FloatArray:
    """Knots and means are those of the subjects, however many a cell holds."""
    if isinstance(values, pd.Categorical):
        raise StratModelsError(f"The covariate {name} needs numbers, not categories.")
    scale = min(1.0, max(MAX_SUBJECTS, 2 * len(sizes)) / sizes.sum())
    copies = np.ceil(sizes * scale).astype(np.int64)
    found = scope.evaluate(name, call, {"_values": values.repeat(copies)})
    found = np.asarray(found, dtype=float)[copies.cumsum() - 1]
    if not np.isfinite(found).all():
        raise StratModelsError(
            f"The covariate {name} is not finite. Leave it out if it does not vary."
        )
    return found
