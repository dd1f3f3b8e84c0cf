"""The notes, reasons and cautions of a hazard ratio."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.estimators.log_rank.fit import EFRON, MANTEL_COX, LogRankFit
from stratmodels.inference import notes
from stratmodels.messages import Caution, Note, Reason, joined
from stratmodels.methods import partial_likelihood
from stratmodels.methods.arrays import BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import first_reason, quiet

# With fewer events in a group, a 95% interval can miss in over 7.5% of studies, as a
# Poisson count's does. Wald's needs one more, and is far too wide on the other side.
MIN_EVENTS = {"wald": 5, "score": 4}
# In standard errors. A bias of 0.45 takes the misses to 7.5%, and the gauge is rough.
MAX_BIAS_FROM_TIES = 0.3
# Where ties take more than this share of the log ratio, an estimate near 1 is no sign
# that the bias is small.
MAX_LOST_TO_TIES = 0.2
# Hazards are clearly not proportional below this. A table of twenty sound subgroups
# then has a false alarm about one time in ten.
MAX_PROPORTIONALITY_PVALUE = 0.005

_TIED = "Many event times are tied, which biases this hazard ratio toward 1."
_USE_EFRON = Caution(_TIED, "Use ties='efron'.")
_TOO_COARSE = Caution(
    _TIED,
    "No method for ties is reliable here. Use finer times or, if the strata are large, "
    "a binomial GLM with a complementary log-log link, a row for each subject and "
    "interval, and a term for each interval of each stratum.",
)
_NOT_PROPORTIONAL = Caution(
    "The hazards are clearly not proportional, so the hazard ratio is an average that "
    "depends on the length of follow-up.",
    "See test_proportionality(), and fit early and late follow-up separately.",
)


def reasons(fit: LogRankFit) -> TextArray:
    """For each comparison, why it may lack an estimate or limits."""
    params, events = fit.estimates.params, fit.excess.observed
    lacks = "so the Wald confidence interval does not exist."
    instead = f"{_score_advice(fit)} test_association() needs no estimate."
    none = "There is no hazard ratio, as"
    return first_reason(
        len(params),
        (
            (events[:, 1:] + events[:, :1] == 0).ravel(),
            Reason(f"{none} neither group has an event."),
        ),
        (
            np.isnan(params),
            Reason(f"{none} no event occurs while both groups are at risk."),
        ),
        (params == -np.inf, Reason(f"The estimate is 0, {lacks}", instead)),
        (params == np.inf, Reason(f"The estimate is infinite, {lacks}", instead)),
    )


def _score_advice(fit: LogRankFit) -> str:
    advice = "Use the score interval, with method='score'"
    if fit.design.n_levels == 1:
        return f"{advice}."
    return f"{advice}, in a fit of two groups picked with subset=."


def cautions(fit: LogRankFit, method: str | None) -> TextArray:
    """For each comparison, why its interval may not hold its level, or ""."""
    each = _on_events(fit, method), _on_ties(fit), _on_proportionality(fit)
    said = np.full(len(each[0]), "", dtype=object)
    for row in np.flatnonzero(np.any([x != "" for x in each], axis=0)):
        said[row] = joined(x[row] for x in each)
    return fit.design.with_data_caution(said)


def _on_events(fit: LogRankFit, method: str | None) -> TextArray:
    method, sets = fit.estimates.choose(method), fit.cohort.by_group
    counts = []
    for level in range(1, fit.design.n_levels + 1):
        pair = sets.pair(level) if fit.ties == MANTEL_COX else sets
        events = pair.total(pair.events * pair.comparable)
        counts.append(
            events[:, [0, 1 if fit.ties == MANTEL_COX else level]].min(axis=1)
        )
    fewest = MIN_EVENTS[method]
    few = (np.column_stack(counts).ravel() < fewest) & np.isfinite(fit.estimates.bse)
    fact = f"A group has under {fewest} events to compare, so"
    caution = Caution(f"{fact} even the score confidence interval can be too narrow.")
    if method == "wald":
        rough = f"{fact} the Wald confidence interval is only approximate."
        caution = Caution(rough, _score_advice(fit))
    return first_reason(len(few), (few, caution))


@quiet
def bias_from_ties(fit: LogRankFit) -> tuple[FloatArray, FloatArray]:
    """Gauges in standard errors: for the fit's rule, and for Efron's."""
    efron = fit if fit.ties == EFRON else replace(fit, ties=EFRON)
    lost = partial_likelihood.share_lost_to_ties(fit.cohort.by_group)
    params, lost = efron.maximum.params, lost[:, None]
    # The estimate is what is left of the true log ratio.
    short = np.abs(params) * lost / (1 - lost)
    short = np.where(lost > MAX_LOST_TO_TIES, np.inf, short).ravel()
    # Mantel-Cox shares the bias of Breslow's rule, whose maximum it holds.
    further = np.abs(params - fit.maximum.params).ravel()
    return (short + further) / fit.estimates.bse, short / efron.estimates.bse


def _on_ties(fit: LogRankFit) -> TextArray:
    own, efron = bias_from_ties(fit)
    biased = own > MAX_BIAS_FROM_TIES
    return first_reason(
        len(own),
        (biased & (efron > MAX_BIAS_FROM_TIES), _TOO_COARSE),
        (biased, _USE_EFRON),
    )


def _on_proportionality(fit: LogRankFit) -> TextArray:
    clear = fit.proportionality.pvalue < MAX_PROPORTIONALITY_PVALUE
    clear = clear.repeat(fit.design.n_levels) & np.isfinite(fit.estimates.params)
    return first_reason(len(clear), (clear, _NOT_PROPORTIONAL))


def used_strata(fit: LogRankFit) -> BoolArray:
    """By (by= groups, strata): whether an event occurs with two groups at risk."""
    sets = fit.cohort.by_stratum
    return sets.total(sets.comparable).reshape(fit.cohort.codes.shape) > 0


def on_unused_strata(fit: LogRankFit) -> list[str]:
    cohort = fit.cohort
    unused = ~used_strata(fit) & (cohort.codes >= 0)
    if not cohort.stratified or not unused.any():
        return []
    whose = "" if len(unused) == 1 else " of some groups"
    return [
        Note(
            "No event occurs while two groups are at risk in "
            f"{cohort.name_strata(unused).marked}{whose}. Those subjects are counted, "
            "but add nothing to the comparison."
        )
    ]


def _on_indirect(fit: LogRankFit) -> list[str]:
    if fit.design.n_levels == 1:
        return []
    sets = fit.cohort.by_group
    together = sets.total((sets.at_risk[1:] > 0) & (sets.at_risk[0] > 0)).ravel()
    return notes.where(
        fit.estimates.index,
        (together == 0) & np.isfinite(fit.estimates.params),
        "No event occurs while this group and the reference are followed in one "
        "stratum, so the hazard ratio is indirect, through the other groups.",
    )


def on_fit(fit: LogRankFit) -> list[str]:
    """The notes, without the reasons and cautions of single rows."""
    said = [*fit.design.notes, *on_unused_strata(fit), *_on_indirect(fit)]
    if fit.cohort.by_stratum.rounded:
        said.append("Times that differ by rounding alone were taken as equal.")
    if fit.ties == MANTEL_COX and fit.design.n_levels > 1:
        said.append(
            Note(
                "Each hazard ratio uses the subjects of its own two groups alone.",
                "The other methods for ties fit all groups jointly.",
            )
        )
    return said


def all_notes(fit: LogRankFit, method: str | None = None) -> list[str]:
    estimates = fit.estimates
    missing = estimates.reasons_shown(reasons(fit), 0.05, method)
    return [
        *on_fit(fit),
        *notes.by_reason(estimates.index, missing),
        *notes.by_reason(estimates.index, cautions(fit, method)),
    ]
