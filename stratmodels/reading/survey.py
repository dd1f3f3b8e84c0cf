"""`Survey`: how the data were sampled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from stratmodels.errors import check_option


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A sampling design, to pass as ``survey=`` to ``from_formula``.

    `MantelHaenszel` and `Standardized` then work on the weighted counts, and take
    their errors from the variation between clusters. Every argument is optional:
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

    Examples
    --------
    >>> import stratmodels as st
    >>> plan = st.Survey(weights="WTMEC2YR", clusters="SDMVPSU", strata="SDMVSTRA")
    >>> plan
    Survey(weights='WTMEC2YR', clusters='SDMVPSU', strata='SDMVSTRA')
    """

    weights: Any = None
    clusters: Any = None
    strata: Any = None
    population: Any = None
    lonely: str = "raise"

    def __post_init__(self) -> None:
        check_option("lonely", self.lonely, ("raise", "certainty", "adjust", "average"))

    def __repr__(self) -> str:
        shown = []
        for name in ("weights", "clusters", "strata", "population"):
            given = getattr(self, name)
            if pd.api.types.is_list_like(given):
                shown.append(f"{name}=<{type(given).__name__}>")
            elif given is not None:
                shown.append(f"{name}={given!r}")
        if self.lonely != "raise":
            shown.append(f"lonely={self.lonely!r}")
        return f"Survey({', '.join(shown)})"
