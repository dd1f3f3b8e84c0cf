"""`pool`: one result from the fits to multiply imputed data."""

from __future__ import annotations

from collections.abc import Iterable

from stratmodels.estimators.pooled.agreement import checked_fits
from stratmodels.estimators.pooled.fit import PooledFit
from stratmodels.estimators.pooled.results import PooledResults
from stratmodels.results.base import BaseResults


def pool(fits: Iterable[BaseResults]) -> PooledResults:
    """Combine the fits to multiply imputed data by Rubin's rules.

    The estimate is the mean of the m fits' `params`. Its variance is
    ``W + (1 + 1/m) B``, where W is the mean of their squared `bse` and B is the
    variance between them. Confidence intervals use Student's t on Barnard and Rubin's
    degrees of freedom, which allow for those of a survey. Exact, score, MOVER and
    Newcombe intervals cannot be pooled.

    Parameters
    ----------
    fits : iterable of results
        Two or more fits of one analysis, each to one completed copy of the data. They
        must agree in estimator, measure, event, reference, what they adjust for, and
        number of subjects.

    Returns
    -------
    PooledResults

    References
    ----------
    - Rubin (1987), Multiple Imputation for Nonresponse in Surveys.
    - Barnard and Rubin (1999), Biometrika 86:948-955, doi:10.1093/biomet/86.4.948

    Examples
    --------
    >>> import stratmodels as st
    >>> copies = [st.Tables.from_counts(a, 100, 20, 100) for a in (31, 35, 38, 33, 36)]
    >>> st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
    <Mantel-Haenszel odds ratio, 5 imputations: exposure 2.11 (95% CI 1.05 to 4.23)>
    """
    return PooledResults(PooledFit(checked_fits(fits)))
