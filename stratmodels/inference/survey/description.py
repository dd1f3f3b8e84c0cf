"""What any result says of its survey design."""

from __future__ import annotations

from stratmodels.messages import Caution, Note, Reason, named
from stratmodels.methods.cluster_leverage import MIN_CLUSTERS
from stratmodels.tables.survey_record import SurveyDesign

REPLICATE_FAILED = Reason(
    "Some set of replicate weights gives no finite estimate, so there is no standard "
    "error: a cell that the estimate needs lies wholly in clusters that this replicate "
    "leaves out.",
    "Use wider strata or larger groups.",
)
HEAVY_ROWS = Caution(
    "A few rows have much of the weight and too few events or non-events to show their "
    "variation, so the confidence interval may be too narrow.",
    "Use larger groups if you can.",
)


def details(survey: SurveyDesign) -> dict[str, str]:
    """The fields of a summary's header."""
    found = {"Variance": "linearized", "Weights": _column(survey.weights or "none")}
    if survey.replicates:
        found |= {"Variance": "replicated", "Replicates": survey.replicates}
    else:
        found["Clusters"] = _counted(survey.n_clusters, survey.clusters or "rows")
    if survey.strata:
        found["Design strata"] = _counted(survey.n_strata, survey.strata)
    if survey.population:
        found["Finite population"] = _column(survey.population)
    low, high = survey.group_df.min(), survey.group_df.max()
    found["Design df"] = f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"
    if survey.df_given:
        found["Design df"] = f"{survey.df:,.10g} (given)"
    return found


def _column(name: str) -> str:
    return Note(named(name))


def _counted(number: int, column: str) -> str:
    return Note(f"{number:,} ({named(column)})")


def assumptions(survey: SurveyDesign) -> list[str]:
    said = []
    if survey.replicates:
        said.append("Counts are as observed; risks, rates and effects are weighted.")
    elif survey.weights:
        said.append(
            "Counts are as observed; risks, rates and effects are weighted. The "
            "weights count as known, so if they are inverse probability weights, "
            "their estimation is ignored."
        )
    if survey.clusters is None and not survey.replicates:
        said.append(
            Note(
                "Each row counts as one independent cluster.",
                "If a subject has several rows, name the subject's column in "
                "Survey(clusters=).",
            )
        )
    return said


def no_variation(survey: SurveyDesign) -> Reason:
    if survey.replicates:
        return Reason(
            "The variance comes from the differences between the replicates, and "
            "these data show none.",
            "Check replicates=, or use larger groups.",
        )
    return Reason(
        "The variance comes from the differences between the clusters of a "
        "design stratum, and these data show none.",
        "Check the Survey: matched sets go in its clusters=, not in its strata=.",
    )


def few_clusters(survey: SurveyDesign) -> str:
    """How a caution on too few clusters begins."""
    if survey.replicates:
        return "With so few degrees of freedom"
    return f"With fewer than {MIN_CLUSTERS} clusters"


def on_few_clusters(survey: SurveyDesign) -> Caution:
    return Caution(
        f"{few_clusters(survey)}, confidence intervals may be too narrow and p-values "
        "too small, especially if the clusters differ in size.",
        ""
        if survey.replicates
        else "If whole clusters are exposed, check them against a t test of the "
        "clusters' results.",
    )
