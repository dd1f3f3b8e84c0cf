"""The time to an event, compared between groups within strata."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.log_rank.cohort import Cohort
from stratmodels.estimators.log_rank.fit import HAZARD_RATIO, TIES, LogRankFit
from stratmodels.estimators.log_rank.from_formula import check_formula, read_cohort
from stratmodels.estimators.log_rank.results import LogRankResults
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.wording import counted

_USE_TIME = "Pass the time of each event or censoring as time=."
_INDEPENDENT = (
    "LogRank takes the subjects to be independent and unweighted. For a rate ratio "
    "under a survey design, use MantelHaenszel with person_time= and survey=."
)
_NOT_TAKEN = {
    "survey": _INDEPENDENT,
    "weights": f"For counts of identical subjects, pass freq_weights=. {_INDEPENDENT}",
    "person_time": f"{_USE_TIME} For a rate ratio, use MantelHaenszel.",
    "trials": "If a row stands for several subjects, pass freq_weights=.",
    "status": f"The status goes on the left of the formula. {_USE_TIME}",
    "ties": "Pass it to fit(), or in subgroups() and screen() within fit_options=.",
}


class LogRank(GroupModel):
    """The stratified log-rank test, and the hazard ratio of a stratified Cox model.

    Build it with `from_formula`. Each stratum has a baseline hazard of its own.

    References
    ----------
    - Mantel (1966), Cancer Chemother Rep 50:163-170.
    - Cox (1972), J R Stat Soc B 34:187-220, doi:10.1111/j.2517-6161.1972.tb00899.x
    - Breslow (1974), Biometrics 30:89-99, doi:10.2307/2529620
    - Efron (1977), JASA 72:557-565, doi:10.1080/01621459.1977.10480613

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("veteran")
    >>> st.LogRank.from_formula("status ~ trt | celltype", data, time="time")
    <LogRank: 4 strata, 137 subjects, 128 events>
    """

    def __init__(self, cohort: Cohort) -> None:
        if not isinstance(cohort, Cohort):
            raise StratModelsError(
                f"LogRank needs each subject's time, and takes no "
                f"{type(cohort).__name__}. Use LogRank.from_formula(formula, data, "
                "time=...)."
            )
        self._cohort = cohort

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        time: Any = None,
        entry: Any = None,
        measure: str | None = None,
        freq_weights: Any = None,
        event: Any = None,
        reference: Any = None,
        by: str | Sequence[str] | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> LogRank:
        """Build the model from ``event ~ group | stratum`` and a row for each subject.

        Parameters
        ----------
        formula : str
            Its outcome says whether follow-up ended in the event, or was censored.
        time : str or array
            The time of that end, as a number or a duration. It is required.
        entry : str or array, optional
            The time of a late entry, measured from the same origin. A row is at risk
            after `entry` and up to `time`. Without it, all are at risk from time 0
            itself.
        measure : {"hazard_ratio", "hr"}, optional
        data, subset, freq_weights, event, reference, by, missing, eval_env
            As in `Tables.from_formula`. For a flag of censoring, such as ADaM's
            ``CNSR``, pass ``event=0``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> model = st.LogRank.from_formula("status ~ trt", data, time="time")
        >>> model.exog_names
        ['trt']
        """
        for name, why in _NOT_TAKEN.items():
            if unknown.pop(name, None) is not None:
                raise StratModelsError(f"LogRank.from_formula takes no {name}=. {why}")
        refuse_keywords(unknown, cls.from_formula)
        check_formula(formula)
        if time is None:
            raise StratModelsError(f"LogRank needs time=. {_USE_TIME}")
        if measure is not None:
            names = HAZARD_RATIO.name, HAZARD_RATIO.short
            check_option("measure", measure, names, "for LogRank")
        request = Request(
            formula=formula,
            subset=subset,
            freq_weights=freq_weights,
            trials=None,
            person_time=None,
            event=event,
            reference=reference,
            by=by,
            missing=missing,
            environment=caller_environment(eval_env),
            measured={"time": time, "entry": entry},
        )
        return cls(read_cohort(request, data))

    @property
    def measure(self) -> str:
        """``"hazard_ratio"``."""
        return HAZARD_RATIO.name

    @property
    def endog_names(self) -> str:
        """The outcome's name."""
        return self._cohort.design.outcome

    @property
    def exog_names(self) -> list[str]:
        """The exposure's terms, as a regression names them."""
        return list(self._cohort.design.exposure.terms)

    @explain_keywords
    def fit(self, ties: str = "efron") -> LogRankResults:
        """Compare each group's hazard with the reference's.

        Parameters
        ----------
        ties : {"efron", "breslow", "mantel-cox"}
            The first two fit Cox's model to all groups jointly. Efron's method is R's
            default and has the least bias; Breslow's is that of statsmodels. Mantel-Cox
            is the Mantel-Haenszel estimate, in closed form.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> model = st.LogRank.from_formula(
        ...     "status ~ trt | celltype", data, time="time"
        ... )
        >>> model.fit()
        <Cox (Efron) hazard ratio: trt 1.18 (95% CI 0.803 to 1.75)>
        """
        fit = LogRankFit(self._cohort, check_option("ties", ties, TIES))
        return LogRankResults(self, fit)

    def __repr__(self) -> str:
        cohort = self._cohort
        strata = counted(len(cohort.labels), "stratum", "strata")
        events = counted(cohort.events.sum(), "event")
        return f"<LogRank: {strata}, {counted(cohort.nobs, 'subject')}, {events}>"
