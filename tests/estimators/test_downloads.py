"""Made-up files in the shapes that agencies publish, from `read_csv` to their rates."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.estimators.test_rates_advice import messages, shown, subset_in

FOOTER = '"---"\n"Dataset: made up"\n"Show Totals: True"\n"---"\n'
FIVE_YEARS = [f"{x}-{x + 4}" for x in range(5, 85, 5)]


def draw(size, mean=200):
    rng = np.random.default_rng(size)
    return rng.poisson(mean, size), rng.integers(20_000, 90_000, size)


def fit(data, formula, time, standard, **options):
    model = st.AdjustedRates.from_formula(formula, data, person_time=time, **options)
    return model.fit(standard).summary_frame()


def by_hand(deaths, people, firsts, standard):
    """`firsts` are the first row in each of the standard's bands."""
    rates = np.add.reduceat(deaths, firsts) / np.add.reduceat(people, firsts)
    return 1e5 * np.average(rates, weights=standard)


@pytest.mark.parametrize("backend", [None, "numpy_nullable", "pyarrow"])
def test_wonder_with_subtotals_and_a_footer(backend):
    deaths, people = (x.reshape(3, 4) for x in draw(12, 5000))
    lines = ['"Notes"\t"Ten-Year Age Groups"\t"Year"\tDeaths\tPopulation']
    for age, d, n in zip(["65-74", "75-84", "85+"], deaths, people, strict=True):
        lines += [f'\t"{age} years"\t"{2018 + i}"\t{d[i]}\t{n[i]}' for i in range(4)]
        lines.append(f'"Total"\t"{age} years"\t\t{d.sum()}\t{n.sum()}')
    lines += [f'"Total"\t\t\t{deaths.sum()}\t{people.sum()}', FOOTER]
    options = {"dtype_backend": backend} if backend else {}
    data = pd.read_csv(StringIO("\n".join(lines)), sep="\t", **options)
    said = messages(fit, data, "Deaths ~ 1", "Population", "total")
    crude = fit(data, "Deaths ~ 1", "Population", "total", subset=subset_in(said, data))
    assert crude.events.iloc[0] == deaths.sum()
    weights = st.datasets.standard_population("us2000").to_numpy()[-5:]
    weights = np.add.reduceat(weights, [0, 2, 4])
    call = data, "Deaths ~ 1 | Q('Ten-Year Age Groups')", "Population", "us2000"
    said = messages(fit, *call)
    assert "missing values" not in said
    found = fit(*call, subset=subset_in(said, data))
    assert found.events.iloc[0] == deaths.sum()
    right = by_hand(deaths.sum(axis=1), people.sum(axis=1), [0, 1, 2], weights)
    np.testing.assert_allclose(found.rate, right)
    found = fit(data, "Deaths ~ Year | Q('Ten-Year Age Groups')", *call[2:])
    np.testing.assert_allclose(
        found.rate, 1e5 * weights @ (deaths / people) / weights.sum()
    )


def test_wonder_by_single_ages_has_no_population_from_85():
    deaths, people = draw(102)
    ages = ["< 1 year", "1 year", *(f"{x} years" for x in range(2, 100))]
    frame = pd.DataFrame({"Notes": "", "Age": [*ages, "100+ years", "Not Stated"]})
    frame = frame.assign(
        Deaths=deaths, Population=[*people[:85], *["Not Applicable"] * 17]
    )
    text = frame.to_csv(sep="\t", index=False) + FOOTER
    call = "Deaths ~ 1 | Age", "Population", "segi"
    said = messages(fit, pd.read_csv(StringIO(text), sep="\t"), *call)
    blanks = eval(shown(r"na_values=(\[.*?\])", said))
    data = pd.read_csv(StringIO(text), sep="\t", na_values=blanks)
    said = messages(fit, data, *call)
    assert f"{deaths[85:].sum():,} events" in said
    weights = st.datasets.standard_population("segi").to_numpy()[:-1]
    right = by_hand(deaths[:85], people[:85], range(0, 85, 5), weights)
    np.testing.assert_allclose(
        fit(data, *call, subset=subset_in(said, data)).rate, right
    )


def test_seer_has_both_sexes_and_a_row_for_each_site():
    cases = draw(24, 30)[0].reshape(2, 2, 2, 3)
    people = draw(8)[1].reshape(2, 2, 2, 1).repeat(3, axis=3)
    levels = [
        ["North", "South"],
        ["Male and female", "Male", "Female"],
        [1998, 1999],
        list("abc"),
    ]
    names = ["County", "Sex", "19981999", "Site"]
    frame = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    for name, x in (("Count", cases), ("Population", people)):
        frame[name] = np.concatenate([x.sum(axis=1, keepdims=True), x], axis=1).ravel()
    data = pd.read_csv(StringIO(frame.to_csv(index=False)))
    call = "Count ~ County", "Population", "total"
    said = messages(fit, data, *call)
    data = eval(shown(r"data = (data.groupby.*?count=1\))", said))
    found = fit(data, *call, subset=subset_in(said, data))
    right = 1e5 * cases.sum(axis=(1, 2, 3)) / people[..., 0].sum(axis=(1, 2))
    np.testing.assert_allclose(found.rate, right)
    assert found.events.sum() == cases.sum()


def test_hmd_has_fractional_deaths_up_to_110():
    ages = ["0", "1-4", *(f"{x}-{x + 4}" for x in range(5, 110, 5)), "110+"]
    deaths, people = draw(24)
    deaths = np.round(deaths * 1.013, 2)
    lines = ["Nowhere, Deaths (period 5x1)", "", "  Year    Age    Female"]
    lines += [f"  1921 {age:>8} {x:>9.2f}" for age, x in zip(ages, deaths, strict=True)]
    data = pd.read_csv(StringIO("\n".join(lines)), sep=r"\s+", skiprows=2)
    found = fit(data, "Female ~ Year | Age", people, "who2000")
    weights = st.datasets.standard_population("who2000").to_numpy()
    right = by_hand(deaths, people, [0, *range(2, 22)], weights)
    np.testing.assert_allclose(found.rate, right)


def test_who_has_brackets_a_total_and_unknown_ages():
    deaths, people = draw(19, 4)
    ages = [f"[{x}]" for x in ["All", "0", "1-4", *FIVE_YEARS, "85+", "Unknown"]]
    frame = pd.DataFrame({"sex": "All", "age_group": ages})
    frame["number"], frame["pop"] = (
        [deaths.sum(), *deaths, 0],
        [people.sum(), *people, None],
    )
    data = pd.read_csv(StringIO(frame.to_csv(index=False)))
    call = "number ~ 1 | age_group", "pop", "segi"
    data = data[subset_in(messages(fit, data, *call), data)]
    assert "or with 0 if nobody was there" in messages(fit, data, *call)
    data = data.fillna({"pop": 0})
    data = data[subset_in(messages(fit, data, *call), data)]
    weights = st.datasets.standard_population("segi").to_numpy()
    right = by_hand(deaths, people, [0, *range(2, 19)], weights)
    np.testing.assert_allclose(fit(data, *call).rate, right)
