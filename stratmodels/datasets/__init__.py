"""Published data sets, as tidy frames."""

from __future__ import annotations

from importlib import resources
from typing import NamedTuple

import pandas as pd

from stratmodels.errors import check_option
from stratmodels.tables.standard_populations import STANDARDS
from stratmodels.tables.tables import Tables

__all__ = ["available", "load", "standard_population", "tables"]


_UNSTATED = "Published figures, for which no terms of use are known"
_FROM_R = "Copied from R's datasets package, which is under the GPL (version 2 or 3)"
_FROM_EPI = "Copied from R's Epi package, which is under the GPL (version 2)"
_FROM_EPITOOLS = (
    "Copied from R's epitools package, which is under the GPL (version 2 or later)"
)
_FROM_SURVEY = "Copied from R's survey package, which is under the GPL (version 2 or 3)"
_FROM_SURVIVAL = (
    "Copied from R's survival package, which is under the LGPL (version 2 or later)"
)
_FROM_PF = (
    "Figures from the PF package, which its makers offer for investigation and "
    "teaching only; its licence file was not read"
)


class _Dataset(NamedTuple):
    description: str
    formula: str
    source: str
    freq_weights: str | None = "n"
    person_time: str | None = None
    terms: str = _UNSTATED


def _from_pf(description: str, formula: str, section: str) -> _Dataset:
    source = "USDA CVB, PF package vignette on stratified designs (2019), section "
    return _Dataset(description, formula, source + section, terms=_FROM_PF)


_DATASETS = {
    "oc_mi": _Dataset(
        "Case-control study of oral contraceptives and myocardial infarction",
        "mi ~ oc | age",
        "Shapiro and others (1979), Lancet, without its oldest age group (45-49), as "
        "given in the Harvard EPI202 course notes",
    ),
    "british_doctors": _Dataset(
        "Cohort study of smoking and coronary deaths",
        "deaths ~ smoker | age",
        "British Doctors Study, as given in the Harvard EPI202 course notes",
        freq_weights=None,
        person_time="person_years",
    ),
    "trigeminal": _Dataset(
        "Deaths of men and women with trigeminal neuralgia",
        "deaths ~ male | age",
        "Rothman and Monson (1973)",
        freq_weights=None,
        person_time="person_years",
    ),
    "migraine": _Dataset(
        "Trial of a migraine treatment",
        "better ~ treatment | sex",
        "SAS PROC FREQ manual",
    ),
    "respiratory": _Dataset(
        "Two-centre trial in a respiratory disorder",
        "favorable ~ treatment | center",
        "Stokes, Davis and Koch (2000)",
    ),
    "gart_1985": _Dataset(
        "Tumours in four groups of mice",
        "tumor ~ exposed | group",
        "Gart (1985), table 1",
    ),
    "vaccine_8_strata": _from_pf(
        "Vaccine trial in eight small strata", "sick ~ vaccinated | stratum", "3.1"
    ),
    "vaccine_uneven_litters": _from_pf(
        "Vaccine trial in litters of uneven size", "sick ~ vaccinated | litter", "3.2"
    ),
    "vaccine_age_groups": _from_pf(
        "Vaccine trial in two age groups", "sick ~ vaccinated | age_group", "3.2"
    ),
    "vaccine_9_litters": _from_pf(
        "Vaccine trial in which most animals fell ill",
        "sick ~ vaccinated | litter",
        "3.3",
    ),
    "vaccine_rooms": _from_pf(
        "Vaccine trial in two rooms", "sick ~ vaccinated | room", "3.4"
    ),
    "vaccine_cohorts": _from_pf(
        "Vaccine trial in two cohorts", "sick ~ vaccinated | cohort", "3.4"
    ),
    "piglet_mortality": _from_pf(
        "Deaths in a piglet vaccine trial", "died ~ vaccinated | litter", "3.5"
    ),
    "piglet_morbidity": _from_pf(
        "Illness in a piglet vaccine trial", "sick ~ vaccinated | litter", "3.5"
    ),
    "oral_cancer": _Dataset(
        "Case-control study of alcohol, smoking and oral cancer",
        "cancer ~ alcohol * smoking",
        "Rothman and Keller (1972), as analysed by Hosmer and Lemeshow (1992)",
    ),
    "asbestos": _Dataset(
        "Risks of lung cancer, without counts, for interaction_from_risks",
        "",
        "Hilt and others (1986), Telemark, Norway, as given in the Harvard EPI202 "
        "course notes",
        freq_weights=None,
    ),
    "oswego": _Dataset(
        "Outbreak of gastroenteritis after a church supper in 1940, a row per guest",
        "ill ~ Q('vanilla.ice.cream') | sex",
        "US Centers for Disease Control and Prevention, through R's epitools",
        freq_weights=None,
        terms=_FROM_EPITOOLS,
    ),
    "infert": _Dataset(
        "Matched case-control study of abortions and infertility, a row per woman",
        "case ~ C(spontaneous) | stratum",
        "Trichopoulos and others (1976), through R's datasets",
        freq_weights=None,
        terms=_FROM_R,
    ),
    "esoph": _Dataset(
        "Case-control study of alcohol, tobacco and oesophageal cancer",
        "ncases + ncontrols ~ alcgp | agegp",
        "Breslow and Day (1980), through R's datasets",
        freq_weights=None,
        terms=_FROM_R,
    ),
    "nickel": _Dataset(
        "Cohort of Welsh nickel refiners, with ages at entry and exit",
        "",
        "Breslow and Day (1987), through R's Epi",
        freq_weights=None,
        terms=_FROM_EPI,
    ),
    "ewrates": _Dataset(
        "Men's death rates in England and Wales, per million person-years. The column "
        "'other' is all causes, and the rates for 1931 repeat those for 1936",
        "",
        "Breslow and Day (1987), through R's Epi",
        freq_weights=None,
        terms=_FROM_EPI,
    ),
    "wcgs": _Dataset(
        "Cohort study of behaviour and coronary heart disease, a row per man",
        "",
        "Western Collaborative Group Study, through R's epitools",
        freq_weights=None,
        terms=_FROM_EPITOOLS,
    ),
    "veteran": _Dataset(
        "Trial of chemotherapy for lung cancer, with each man's days of survival",
        "",
        "Veterans' Administration lung cancer trial, through R's survival",
        freq_weights=None,
        terms=_FROM_SURVIVAL,
    ),
    "nhanes": _Dataset(
        "High cholesterol in NHANES 2009-2010, with the survey's design",
        "",
        "US Centers for Disease Control and Prevention, through R's survey",
        freq_weights=None,
        terms=_FROM_SURVEY,
    ),
}


def available() -> pd.DataFrame:
    """List the data sets, with their sources and the arguments that analyse them.

    Returns
    -------
    DataFrame
        A row for each name, with ``description``, ``formula``, ``source``,
        ``freq_weights``, ``person_time`` and ``terms``. An empty formula means that
        the data take more than a formula to analyse, as follow-up records do.
        ``source`` is the data's origin, and ``terms`` is what is known of the terms
        under which they came.

    Examples
    --------
    >>> import stratmodels as st
    >>> st.datasets.available().loc["oc_mi", "formula"]
    'mi ~ oc | age'
    """
    index = pd.Index(list(_DATASETS), name="name")
    rows = [list(dataset) for dataset in _DATASETS.values()]
    return pd.DataFrame(rows, index, list(_Dataset._fields), dtype=object)


def load(name: str) -> pd.DataFrame:
    """Load a data set as a new frame, whose ``attrs`` hold its row of `available`.

    Parameters
    ----------
    name : str
        One of the names that `available` lists.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> data.head(2)
         age  oc  mi   n
    0  25-29   1   1   4
    1  25-29   1   0  62
    """
    dataset = _DATASETS[check_option("name", name, _DATASETS)]
    with (resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file)
    frame.attrs.update(dataset._asdict())
    return frame


def tables(name: str) -> Tables:
    """Count a data set that has one exposure, by the formula that `available` lists.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("migraine")
    >>> tables.nobs
    106
    """
    names = [name for name, x in _DATASETS.items() if "|" in x.formula]
    dataset = _DATASETS[check_option("name", name, names, "as Tables")]
    return Tables.from_formula(
        dataset.formula,
        load(name),
        freq_weights=dataset.freq_weights,
        person_time=dataset.person_time,
    )


def standard_population(name: str) -> pd.Series:
    """A published standard population, by age band.

    Parameters
    ----------
    name : {"who2000", "segi", "europe1976", "europe2013", "us2000"}
        The WHO's world standard for 2000-2025, Segi's world standard of 1960 as
        modified by Doll and others (1966), the European standards of 1976 and 2013,
        or the US standard for 2000.

    Returns
    -------
    Series
        The number of people in each band. Its ``attrs`` hold the ``description``
        and the ``source``.

    Examples
    --------
    >>> import stratmodels as st
    >>> st.datasets.standard_population("europe2013").head(3)
    age
    <1     1000
    1-4    4000
    5-9    5500
    Name: europe2013, dtype: int64
    """
    standard = STANDARDS[check_option("name", name, STANDARDS)]
    sizes = standard.series().rename(name)
    sizes.attrs.update(description=standard.title, source=standard.source)
    return sizes
