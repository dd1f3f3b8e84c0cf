"""Power and sample size for planning a stratified study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stratmodels.errors import (
    StratModelsError,
    check_alpha,
    check_flag,
    check_option,
    warn_about_inference,
)
from stratmodels.methods import power as formulas
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.distributions import ALTERNATIVES
from stratmodels.methods.measures import ODDS_RATIO

# With fewer expected events, or non-events, in a group, the normal law fits badly.
MIN_EVENTS = 5


def cmh_power(
    risks: ArrayLike,
    odds_ratio: float,
    *,
    nobs: ArrayLike | None = None,
    power: ArrayLike | None = None,
    shares: ArrayLike | None = None,
    exposed: ArrayLike = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    correction: bool = False,
) -> float | FloatArray:
    """The power of the Cochran-Mantel-Haenszel test, or the subjects that it needs.

    Give one of `nobs` and `power`, and get the other. The formula is a large-sample
    one, for the test of no effect. Two-sided power counts only rejections in the
    direction of `odds_ratio`. It warns if a group expects under five events or
    non-events.

    Parameters
    ----------
    risks : float or sequence of float
        The risk of the unexposed (control) group in each stratum.
    odds_ratio : float
        The common odds ratio to detect, exposed against unexposed.
    nobs : float or sequence of float, optional
        The subjects in all strata and both groups together.
    power : float or sequence of float, optional
        The power wanted, such as 0.9.
    shares : sequence of float, optional
        Each stratum's share of the subjects, or numbers in that proportion. The
        default is equal shares.
    exposed : float or sequence of float
        The share of each stratum that is exposed: 2/3 for 2:1 allocation.
    alpha : float
        The level of the test.
    alternative : {"two-sided", "greater", "less"}
        "greater" tests for an odds ratio above 1.
    correction : bool
        Whether the test will use the continuity correction.

    Returns
    -------
    float or numpy.ndarray
        The power, or the total number of subjects, which you should round up. A
        sequence of `nobs` or `power` gives an array.

    References
    ----------
    - Woolson, Bean and Rojas (1986), Biometrics 42:927-932.
    - Nam (1992), Biometrics 48:389-395.

    Examples
    --------
    >>> import stratmodels as st
    >>> risks, shares = [0.75, 0.7, 0.65, 0.6], [0.1, 0.4, 0.35, 0.15]
    >>> st.cmh_power(risks, 3, power=0.9, shares=shares, alternative="greater")
    170.74...
    >>> st.cmh_power(risks, 3, nobs=[100, 200], shares=shares).round(3)
    array([0.603, 0.885])
    """
    if (nobs is None) == (power is None):
        raise StratModelsError(
            "Give exactly one of nobs and power: nobs=200 returns the power of 200 "
            "subjects, and power=0.9 returns the subjects needed."
        )
    check_option("alternative", alternative, ALTERNATIVES)
    level = check_alpha(alpha) / (2 if alternative == "two-sided" else 1)
    half = 0.5 if check_flag("correction", correction) else 0.0
    ratio = _between("odds_ratio", odds_ratio, np.inf)
    if ratio.ndim:
        raise StratModelsError(
            "odds_ratio must be one number, common to all strata. To compare several, "
            "call cmh_power once for each."
        )
    p0 = np.atleast_1d(_between("risks", risks, 1))
    p1 = ODDS_RATIO.exposed_at(p0, float(ratio))
    parts = _by_stratum("shares", 1 if shares is None else shares, np.inf, risks)
    parts = parts / parts.sum()
    allocated = _by_stratum("exposed", exposed, 1, risks)

    moments = formulas.Moments.of(p1, p0, parts, allocated)
    if alternative == "less" or (alternative == "two-sided" and ratio < 1):
        moments = replace(moments, mean=-moments.mean)
    if nobs is not None:
        size = _between("nobs", nobs, np.inf)
        found = formulas.power(moments, size, level, half)
    else:
        wanted = _between("power", power, 1)
        _check_direction(float(ratio), alternative)
        found = size = formulas.sample_size(moments, wanted, level, half)
        if (wanted <= level).any() or (size <= 0).any():
            raise StratModelsError(
                f"power={wanted.min():g} is so low that a study of any size has it. "
                "Power is the chance of detecting the effect, such as 0.8 or 0.9."
            )
    _warn_if_small(size.min() * parts, allocated, p1, p0)
    return found if found.ndim else float(found)


def _between(name: str, given: object, top: float) -> FloatArray:
    """A number or a flat sequence of numbers, each above 0 and below `top`."""
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "iufO" or values.ndim > 1 or not values.size:
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise StratModelsError(
            f"{name}={given!r} must be a number or a flat list of numbers."
        ) from None
    outside = values[~((values > 0) & (values < top))]
    if outside.size:
        rule = "above 0 and finite"
        if top == 1:
            rule = "between 0 and 1, exclusive. Write 30% as 0.3"
        raise StratModelsError(
            f"{name} has the value {outside[0]:g}, but must be {rule}."
        )
    return values


def _by_stratum(name: str, given: object, top: float, risks: ArrayLike) -> FloatArray:
    values, strata = _between(name, given, top), np.size(risks)
    if values.ndim and len(values) != strata:
        raise StratModelsError(
            f"{name} has length {len(values)} and risks has length {strata}. Give "
            "each a value for every stratum."
        )
    if (
        isinstance(given, pd.Series)
        and isinstance(risks, pd.Series)
        and not given.index.equals(risks.index)
    ):
        raise StratModelsError(
            f"{name} and risks list different strata, or list them in a different "
            f"order. Pass {name}.reindex(risks.index), or plain lists."
        )
    return np.broadcast_to(values, strata)


def _check_direction(ratio: float, alternative: str) -> None:
    if ratio == 1:
        raise StratModelsError(
            "odds_ratio=1 is no effect, which no number of subjects can detect. Give "
            "the smallest odds ratio that would matter."
        )
    fitting = "greater" if ratio > 1 else "less"
    if alternative not in (fitting, "two-sided"):
        raise StratModelsError(
            f"alternative={alternative!r} cannot detect odds_ratio={ratio:g} with any "
            f"number of subjects. Use alternative={fitting!r} or 'two-sided'."
        )


def _warn_if_small(
    sizes: FloatArray, exposed: FloatArray, p1: FloatArray, p0: FloatArray
) -> None:
    n1, n0 = sizes * exposed, sizes * (1 - exposed)
    fewest = min(n1 @ p1, n1 @ (1 - p1), n0 @ p0, n0 @ (1 - p0))
    if fewest < MIN_EVENTS:
        warn_about_inference(
            f"With {sizes.sum():.0f} subjects, one group's expected number of events "
            f"or non-events is only {fewest:.2g}, so this large-sample power may be "
            "off by several points. Check it by simulation: Tables.from_counts takes "
            "a row for each simulated trial."
        )
