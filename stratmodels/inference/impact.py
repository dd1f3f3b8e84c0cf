"""What an effect means: fractions of events, numbers needed, and E-values."""

from __future__ import annotations

import numpy as np

from stratmodels.errors import StratModelsError, check_flag, warn_about_inference
from stratmodels.inference import notes, study_design
from stratmodels.inference.cautions import MIN_HOMOGENEITY_PVALUE
from stratmodels.inference.fit import Fit
from stratmodels.messages import Caution, Note
from stratmodels.methods import impact
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.measures import Measure
from stratmodels.wording import with_article

# Above this share of subjects with the event, an odds ratio is no risk ratio.
_MAX_RARE_RISK = 0.15
_PROTECTIVE = Note(
    "The ratio is under 1, so the attributable fraction is negative and not a "
    "share of events.",
    "For a protective exposure, use prevented_fraction().",
)
_NO_FRACTION_LIMITS = (
    "The ratio has no standard error, so the fraction has no confidence interval."
)
_WALD_FRACTION = Caution(
    "The fraction has a Wald confidence interval, whose coverage may be poor on these "
    "data.",
    "Report the ratio's interval beside it.",
)


def need_ratio(measure: Measure, what: str) -> None:
    if not measure.is_ratio:
        ratio = "irr" if measure.person_time else "rr"
        raise StratModelsError(
            f"{what} needs a ratio, not a {measure.title}. Fit with measure={ratio!r}."
        )


def prevented_fraction(fit: Fit, alpha: float, method: str | None) -> FloatArray:
    need_ratio(fit.measure, "A prevented fraction")
    lower, upper = fit.estimates.limits(alpha, method)
    _warn_of_odds_ratio(fit)
    return _one_less(fit.estimates.params, upper, lower)


def attributable_fraction(fit: Fit, alpha: float, method: str | None) -> FloatArray:
    need_ratio(fit.measure, "An attributable fraction")
    params, (lower, upper) = fit.estimates.params, fit.estimates.limits(alpha, method)
    _warn_where(fit, params < -1e-9, _PROTECTIVE)
    _warn_of_odds_ratio(fit)
    return _one_less(-params, -lower, -upper)


def common_fraction(fit: Fit) -> tuple[FloatArray, FloatArray]:
    estimates, cases = fit.estimates, impact.all_cases(fit.counts, fit.design.n_levels)
    varying = (
        f"The ratio seems to differ between strata (p < {MIN_HOMOGENEITY_PVALUE}), and "
        "the confidence interval of a fraction that assumes one ratio is then too "
        "narrow."
    )
    # Standardization needs both groups in every stratum.
    can_standardize = (fit.counts.comparable | (fit.counts.n1 == 0)).all()
    caution = Caution(varying, "Use Standardized." if can_standardize else "")
    _warn_where(fit, fit.homogeneity.found.pvalue < MIN_HOMOGENEITY_PVALUE, caution)
    variance = estimates.bse**2
    return impact.under_common_ratio(fit.counts, cases, estimates.params, variance)


def standardized_fraction(fit: Fit) -> tuple[FloatArray, FloatArray]:
    cases = impact.all_cases(fit.counts, fit.design.n_levels)
    return impact.standardized_to_exposed(fit.counts, fit.measure, cases)


def population_fraction(fit: Fit, alpha: float) -> FloatArray:
    need_ratio(fit.measure, "A population attributable fraction")
    if fit.population_fraction is None:
        raise StratModelsError(
            "A population attributable fraction needs a ratio that all strata share, "
            "or one standardized to the exposed. Use MantelHaenszel, or Standardized "
            "with standard='exposed'."
        )
    log, variance = fit.population_fraction(fit)
    estimates = fit.estimates
    log = np.where(np.isnan(estimates.params), np.nan, log)
    se = np.sqrt(np.where(np.isnan(estimates.bse), np.nan, variance))
    lower, upper = wald_limits(log, se, alpha, fit.df)
    _warn_where(fit, estimates.params < -1e-9, _PROTECTIVE)
    _warn_of_odds_ratio(fit)
    _warn_where(fit, np.isnan(se), _NO_FRACTION_LIMITS)
    doubtful = (fit.find_cautions(fit, "wald") != "") & ~np.isnan(se)
    _warn_where(fit, doubtful, _WALD_FRACTION)
    return _one_less(log, upper, lower)


@quiet
def number_needed(fit: Fit, alpha: float, method: str | None) -> FloatArray:
    if fit.measure.is_ratio:
        difference = "ird" if fit.measure.person_time else "rd"
        raise StratModelsError(
            "A number needed is the reciprocal of a difference, not of "
            f"{with_article(fit.measure.title)}. Fit MantelHaenszel or "
            f"MiettinenNurminen with measure={difference!r}."
        )
    difference, lower, upper = fit.estimates.intervals(alpha, method).T
    found = 1 / np.column_stack([difference, upper, lower])
    open_ended = (lower < 0) & (upper > 0)
    ranges = (
        "`lower` or more for one more event, or minus `upper` or more for one fewer"
    )
    if fit.size == 1:
        more, fewer = found[0, 1], -found[0, 2]
        ranges = (
            f"{more:,.1f} or more for one more event, or "
            f"{fewer:,.1f} or more for one fewer"
        )
    _warn_where(
        fit,
        open_ended,
        "The confidence interval of the difference includes 0, so that of the number "
        f"needed is two ranges that meet at infinity: {ranges}.",
    )
    _pass_on_cautions(fit, method)
    return found


def e_values(
    fit: Fit, alpha: float, method: str | None, rare: bool | None
) -> FloatArray:
    measure = fit.measure
    need_ratio(measure, "An E-value")
    if rare is None and measure.name != "risk_ratio":
        raise StratModelsError(
            f"An E-value is made for a risk ratio, which the {measure.title} is close "
            "to only if the outcome is rare. Pass rare=True if under about 15% of the "
            "population have it by the end of follow-up, and rare=False otherwise."
        )
    intervals = fit.estimates.intervals(alpha, method)
    if (
        rare is not None
        and not check_flag("rare", rare)
        and measure.name != "risk_ratio"
    ):
        intervals = impact.as_risk_ratio(intervals, measure)
    _pass_on_cautions(fit, method)
    return np.column_stack(impact.e_values(*intervals.T))


def _warn_where(fit: Fit, marked: BoolArray, sentence: str) -> None:
    for text in notes.where(fit.index, marked, sentence):
        warn_about_inference(text)


def _warn_of_case_control(fit: Fit) -> None:
    if note := study_design.case_control_note(fit.tables, fit.measure):
        warn_about_inference(note)


@quiet
def _warn_of_odds_ratio(fit: Fit) -> None:
    """A fraction of events needs a ratio of risks or rates."""
    _warn_of_case_control(fit)
    if fit.measure.short == "or" and not study_design.sign_of_case_control(fit.tables):
        t = fit.counts.collapsed()
        _warn_where(
            fit,
            (t.m1 > _MAX_RARE_RISK * t.n)[:, 0],
            Caution(
                f"Over {_MAX_RARE_RISK:.0%} of the subjects have the event. Unless "
                "this is a case-control study of a rare outcome, an odds ratio "
                "overstates the fraction.",
                "Fit with measure='rr'.",
            ),
        )


def _pass_on_cautions(fit: Fit, method: str | None) -> None:
    _warn_of_case_control(fit)
    for text in notes.by_reason(fit.index, fit.cautions(method)):
        warn_about_inference(text)


@quiet
def _one_less(*logs: FloatArray) -> FloatArray:
    return 0.0 - np.expm1(np.column_stack(logs))
