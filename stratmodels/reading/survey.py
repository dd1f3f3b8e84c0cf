"""`Survey`: how the data were sampled."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.methods.replicates import METHODS


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A sampling design, to pass as ``survey=`` to ``from_formula``.

    The estimator then works on the weighted counts, and takes its standard errors from
    the variation between clusters, or between replicates. Every argument is optional:
    ``Survey()`` gives robust errors by subject, as recurrent events need.

    Parameters
    ----------
    weights : str, optional
        The column of sampling weights, or of inverse probability weights. They
        count as known: their estimation is ignored. By default every row has 1.
    clusters : str, optional
        The column of first-stage units, such as villages, wards or litters. Labels
        are nested in `strata`. By default each row is a cluster.
    strata : str, optional
        The column of design strata, within which the clusters were drawn. The
        strata that adjust for confounding go in the formula.
    population : str, optional
        The column with the number of clusters in the design stratum's population,
        for the finite population correction. It does not set the weights.
    lonely : {"raise", "certainty", "adjust", "average"}
        What a design stratum with one cluster adds to the variance: an error,
        nothing, the cluster's squared contribution, or the other strata's average.
    replicates : list of str, optional
        The columns of replicate weights, in place of `clusters` and `strata`. They
        are whole weights, not factors, and need `weights` and `method` or `scale`.
    method : {"jk1", "jk2", "brr", "fay", "sdr", "bootstrap"}, optional
        How the replicates were made, as the survey's documentation says.
    fay : float, optional
        For ``method="fay"``, the factor of the half-sample that is weighted down.
    scale : float or list of float, optional
        In place of `method`: what the squared deviations from the full estimate are
        multiplied by, for all replicates or for each.
    df : float, optional
        The degrees of freedom of any design. By default they are the number of clusters
        minus that of design strata, or the rank of the replicate weights minus 1.

    References
    ----------
    - Binder (1983), Int Stat Rev 51:279-292, doi:10.2307/1402588
    - Wolter (2007), Introduction to Variance Estimation, second edition.

    Examples
    --------
    >>> import stratmodels as st
    >>> plan = st.Survey(weights="WTMEC2YR", clusters="SDMVPSU", strata="SDMVSTRA")
    >>> plan
    Survey(weights='WTMEC2YR', clusters='SDMVPSU', strata='SDMVSTRA')
    >>> columns = [f"PWGTP{i}" for i in range(1, 81)]
    >>> st.Survey(weights="PWGTP", replicates=columns, method="sdr")
    Survey(weights='PWGTP', replicates=<80 columns>, method='sdr')
    """

    weights: Any = None
    clusters: Any = None
    strata: Any = None
    population: Any = None
    lonely: str = "raise"
    _: KW_ONLY
    replicates: Any = None
    method: str | None = None
    fay: float | None = None
    scale: Any = None
    df: float | None = None

    def __post_init__(self) -> None:
        check_option("lonely", self.lonely, ("raise", "certainty", "adjust", "average"))
        if self.df is not None and not (_is_number(self.df) and self.df >= 1):
            raise StratModelsError(
                f"df={self.df!r} must be a finite number of 1 or more, such as the "
                "number of clusters minus the number of design strata."
            )
        if self.replicates is not None:
            object.__setattr__(self, "replicates", _replicate_names(self))
            _check_method(self)
            return
        for name in ("method", "fay", "scale"):
            if getattr(self, name) is not None:
                raise StratModelsError(
                    f"{name}= describes replicate weights. Name their columns in "
                    "replicates=, or leave it out."
                )

    def __repr__(self) -> str:
        shown = []
        design = "weights", "clusters", "strata", "population"
        for name in (*design, "replicates", "method", "fay", "scale", "df"):
            given = getattr(self, name)
            if name == "replicates" and given:
                shown.append(f"{name}=<{len(given)} columns>")
            elif pd.api.types.is_list_like(given):
                shown.append(f"{name}=<{type(given).__name__}>")
            elif given is not None:
                shown.append(f"{name}={given!r}")
        if self.lonely != "raise":
            shown.append(f"lonely={self.lonely!r}")
        return f"Survey({', '.join(shown)})"


def _is_number(value: Any) -> bool:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and math.isfinite(value)


def _replicate_names(survey: Survey) -> tuple[Any, ...]:
    for name in ("clusters", "strata", "population"):
        if getattr(survey, name) is not None:
            raise StratModelsError(
                f"replicates= and {name}= cannot be given together, as replicate "
                "weights stand for the whole design. Leave one of them out."
            )
    if survey.lonely != "raise":
        raise StratModelsError(
            "lonely= is a rule for design strata. With replicates=, leave it out."
        )
    if survey.weights is None:
        raise StratModelsError(
            "replicates= needs the full weights too. Name their column in weights=."
        )
    given = survey.replicates
    listed = pd.api.types.is_list_like(given, allow_sets=False)
    names = tuple(given) if listed and getattr(given, "ndim", 1) == 1 else ()
    if len(names) < 2 or not all(isinstance(x, (str, numbers.Integral)) for x in names):
        raise StratModelsError(
            "replicates= takes a list of two or more column names, such as "
            "[f'rw{i}' for i in range(1, 81)]."
        )
    if twice := [name for at, name in enumerate(names) if name in names[:at]]:
        raise StratModelsError(f"replicates= names {twice[0]!r} twice. Name it once.")
    if not pd.api.types.is_list_like(survey.weights) and survey.weights in names:
        raise StratModelsError(
            f"replicates= includes the full weight, {survey.weights!r}. Leave it out."
        )
    return names


def _check_method(survey: Survey) -> None:
    if (survey.method is None) == (survey.scale is None):
        raise StratModelsError(
            f"Replicate weights need either method= ({', '.join(map(repr, METHODS))}) "
            "or scale=, but not both. The data cannot show it, and a wrong one gives "
            "wrong standard errors: see the survey's documentation."
        )
    if survey.method is not None:
        check_option("method", survey.method, METHODS)
    if survey.method != "fay" and survey.fay is not None:
        raise StratModelsError(
            "fay= goes with method='fay' alone. Pass both or neither."
        )
    fay: Any = survey.fay
    if survey.method == "fay" and not (_is_number(fay) and 0 <= fay < 1):
        raise StratModelsError(
            f"method='fay' needs fay=, a number from 0 to under 1, not {fay!r}. The "
            "survey's documentation gives it; 0.3 and 0.5 are common."
        )
    if survey.scale is not None:
        scales = np.ravel(np.asarray(survey.scale, dtype=object))
        sound = all(_is_number(x) and x >= 0 for x in scales) and any(scales)
        if not sound or np.shape(survey.scale) not in ((), (len(survey.replicates),)):
            raise StratModelsError(
                "scale= takes one number above 0, or a number of 0 or more for each "
                f"of the {len(survey.replicates)} replicates."
            )
