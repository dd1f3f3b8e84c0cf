"""The model of one ``by=`` group, or of all subjects, and what can go wrong with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.estimators.covariates import cautions, products
from stratmodels.estimators.covariates.subjects import Subjects
from stratmodels.messages import Note, Reason, joined
from stratmodels.methods import regression_standardization as method
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.regression_standardization import Fitted, Risks, Sample
from stratmodels.reading.design import Exposure
from stratmodels.reading.subsets import plain_name
from stratmodels.wording import level_text, listing

# Nearer to 1 than this, a subject's residual is rounding.
MAX_LEVERAGE = 1 - 1e-8
# Above this, one subject all but sets a coefficient, as a code such as 9999 does.
MAX_USUAL_LEVERAGE = 0.95
# A term takes part in a separation if it moves this share of the most that any does.
_MIN_SHARE_OF_ESCAPE = 0.1
_FOR_ONE_OUTCOME = "MiettinenNurminen gives a confidence interval for the difference."
_OUTLIER = Note(
    "One subject all but decides a coefficient of the model, so the others may not be "
    "adjusted for that term.",
    "Look for an outlying covariate, and set a code for missing to NaN.",
)


@dataclass(frozen=True, eq=False)
class GroupFit:
    """Its risks come in pairs, and those of an absent level are NaN."""

    risks: Risks
    # For each comparison.
    reasons: list[str]
    cautions: list[str]
    notes: list[str]
    n_parameters: int


def fit_group(
    subjects: Subjects, sample: Sample, cells: IntArray, names: list[str], standard: str
) -> GroupFit:
    exposure = subjects.design.exposure
    survey = subjects.cells.sampled is not None
    model = checked_model(sample, exposure, names, survey)
    # The intercept and the strata come first among the model's columns.
    first = int(subjects.cells.stratum.max()) + 1
    sizes = subjects.cells.sizes[cells[model.inside]]
    products.refuse_hidden_products(model, sizes, names, first, exposure.name)
    targets = method.pairs(len(exposure.levels), standard)
    present = np.isin(np.arange(len(exposure.levels) + 1), sample.level)
    known = [x for x in targets if present[x[0]] and present[x[1] or 0]]
    scarce = {x: _scarce_share(model, x, exposure) for x in dict.fromkeys(known)}
    risks = method.standardize(
        sample, model, [x if x in scarce else (0, None) for x in targets]
    )
    risks.values[[x not in scarce for x in targets]] = np.nan
    if not survey and risks.leverage.max() > MAX_LEVERAGE:
        raise StratModelsError(
            Reason(
                "One subject alone determines a coefficient of the model (a leverage "
                "of 1), so its standard error is unknown.",
                "Look for an outlying covariate or a rare category, and join or "
                "correct it.",
            )
        )
    counts = _counts(subjects, cells[model.inside], len(present))
    size = len(model.basis.kept)
    reasons: list[str] = []
    said: list[str] = []
    on_clusters = _on_clusters(subjects, cells, model)
    for level in range(1, len(present)):
        if not present[level]:
            reasons.append(Reason(f"No subject has {_group(exposure, level)}."))
            said.append("")
            continue
        worst = max(targets[2 * level - 2 : 2 * level], key=scarce.__getitem__)
        own = [cautions.of_counts(*counts, size, level, survey) or on_clusters]
        if (share := scarce[worst]) > cautions.MAX_SCARCE_SHARE:
            group = _group(exposure, worst[0])
            own.append(cautions.poor_overlap(share, group, standard))
        reasons.append("")
        said.append(joined(own))
    notes = _on_left_out(
        model, names, first, sample if subjects.design.groups is None else None
    )
    weight = sample.sizes / subjects.cells.sizes[cells]
    if (risks.leverage * weight).max() > MAX_USUAL_LEVERAGE:
        note_and_warn(notes, _OUTLIER)
    return GroupFit(risks, reasons, said, notes, size)


def checked_model(
    sample: Sample, exposure: Exposure, names: list[str], survey: bool
) -> Fitted:
    if not (sample.level == 0).any() or not sample.level.any():
        raise StratModelsError(
            Reason(f"No subject can be compared with {_group(exposure, 0)}.")
        )
    if not (inside := sample.varied()).any():
        raise StratModelsError(
            Reason(
                "No stratum has both events and non-events, so there is no model.",
                "" if survey else _FOR_ONE_OUTCOME,
            )
        )
    level, events, sizes = (
        x[inside] for x in (sample.level, sample.events, sample.sizes)
    )
    for kind, has in (("events", events > 0), ("non-events", events < sizes)):
        if len(lacking := np.setdiff1d(np.unique(level), np.unique(level[has]))):
            raise StratModelsError(
                Reason(
                    f"The subjects with {_group(exposure, lacking[0])} have no {kind} "
                    "(separation), so a logistic model has no finite estimate.",
                    _for_empty_level(exposure, survey),
                )
            )
    model = method.fit_model(sample)
    if model.logit.escape is not None:
        moved = np.abs(model.basis.rotation @ model.logit.escape)
        moved *= model.sample.x.std(axis=0)
        columns = np.flatnonzero(moved >= _MIN_SHARE_OF_ESCAPE * moved.max())
        terms = list(dict.fromkeys(names[j] for j in columns))
        raise StratModelsError(
            Reason(
                "The outcome of some subjects is predicted perfectly by "
                f"{listing(terms, len(terms))} (separation), so the logistic model has "
                "no finite estimate.",
                "Move a category without events after '|', where it may have none; "
                "or join categories, or use fewer terms. MantelHaenszel needs no "
                "model.",
            )
        )
    return model


def _for_empty_level(exposure: Exposure, survey: bool) -> str:
    others = "Standardized" if survey else "MiettinenNurminen or ConditionalMLE"
    advice = f"Use {others}, with the main confounders as strata."
    if len(exposure.levels) > 1:
        advice += " Or join that level to another, or leave it out with subset=."
    return advice


def _scarce_share(
    model: Fitted, target: tuple[int, int | None], exposure: Exposure
) -> float:
    share, apart = 1.0, True
    if (model.sample.level == target[0]).any() and method.is_estimable(model, *target):
        share, apart = method.scarce_share(model, *target)
    if apart:
        raise StratModelsError(
            Reason(
                f"The covariates and strata determine who has "
                f"{_group(exposure, target[0])}, so the data cannot tell its effect "
                "from theirs.",
                f"Leave out the covariate that decides {exposure.name}, or its product "
                "with a category that lacks a group; or use subset= to keep the "
                "subjects who could have had either level.",
            )
        )
    return share


def _counts(
    subjects: Subjects, cells: IntArray, n_levels: int
) -> tuple[FloatArray, FloatArray]:
    """Each level's events and non-events. Uneven weights make them worth fewer."""
    own = subjects.cells
    level, events = own.level[cells], own.events[cells]
    weight = own.weighted[1][cells] / own.sizes[cells]
    found = []
    for count in (events, own.sizes[cells] - events):
        total, squares = (
            np.bincount(level, count * weight**power, n_levels) for power in (1, 2)
        )
        found.append(total * (total / np.where(squares > 0, squares, 1)))
    return found[0], found[1]


def _on_clusters(subjects: Subjects, cells: IntArray, model: Fitted) -> str:
    sampled = subjects.cells.sampled
    if sampled is None or sampled.sample.terms.clusters is None:
        return ""
    leverage = cautions.cluster_leverage(model, sampled.unit[cells[model.inside]])
    return cautions.FEW_CLUSTERS if leverage > cautions.MAX_CLUSTER_LEVERAGE else ""


def _on_left_out(
    model: Fitted, names: list[str], first: int, whole: Sample | None
) -> list[str]:
    """It passes over strata, and what varies only in other groups or strata."""
    left_out = np.delete(np.arange(len(names)), model.basis.kept)
    terms = [
        names[j]
        for j in left_out[left_out >= first]
        if np.ptp(model.sample.x[:, j]) > 0 or (whole and np.ptp(whole.x[:, j]) == 0)
    ]
    if not terms:
        return []
    return [
        Note(
            f"The model leaves out {listing(terms, len(terms))}, as collinear with its "
            "other terms. That does not change the estimate."
        )
    ]


def _group(exposure: Exposure, level: int) -> str:
    label = (exposure.reference, *exposure.levels)[level]
    return f"{plain_name(exposure.name)} = {level_text(label)}"
