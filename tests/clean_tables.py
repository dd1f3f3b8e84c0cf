"""Seeded random tables with nothing wrong in them, many with very small counts."""

import warnings

import numpy as np
import pandas as pd

import stratmodels as st

# Words of the warnings about totals, merges and dropped rows.
ALARMS = (
    "total of the others",
    "as well as their parts",
    "several rows of one cell",
    "other populations have",
)


def grid(**sizes):
    levels = [[f"{name}{i}" for i in range(size)] for name, size in sizes.items()]
    return pd.MultiIndex.from_product(levels, names=sizes).to_frame(index=False)


def populations(rng, round_to=1):
    data = grid(
        area=rng.integers(2, 6), age=rng.integers(1, 6), year=rng.integers(1, 5)
    )
    people = rng.lognormal(rng.uniform(5, 10), rng.uniform(0.1, 1), len(data))
    people = np.ceil(people / round_to) * round_to
    mean = rng.choice([0.3, 1, 3, 10, 100])
    data = data.assign(pop=people, y=rng.poisson(mean * people / people.mean()))
    return st.SMR, "y ~ area | age", data, {"person_time": "pop"}


def rounded_populations(rng):
    return populations(rng, 1000)


def one_census_for_all_years(rng):
    model, formula, data, options = populations(rng)
    data["pop"] = data.groupby(["area", "age"])["pop"].transform("first")
    return model, formula, data, options


def small_trials(rng):
    data = grid(site=rng.integers(1, 6), arm=rng.integers(2, 5))
    n = rng.integers(1, rng.choice([4, 10, 50]), len(data))
    data = data.assign(n=n, y=rng.binomial(n, rng.uniform(0.05, 0.6)))
    return st.MantelHaenszel, "y ~ arm | site", data, {"trials": "n"}


def two_to_one_to_one(rng):
    sites = rng.integers(1, 4)
    data = grid(site=sites, arm=3)
    n = np.outer(rng.choice([5, 10, 25, 50, 100], sites), [2, 1, 1]).ravel()
    data = data.assign(n=n, y=rng.binomial(n, rng.uniform(0.05, 0.6)))
    return st.MantelHaenszel, "y ~ arm | site", data, {"trials": "n"}


def weighted_grades(rng):
    data = grid(site=rng.integers(1, 5), arm=rng.integers(2, 4), y=rng.integers(3, 5))
    n = rng.poisson(rng.choice([1, 3, 20]) * rng.uniform(0.3, 2, len(data)))
    data = data.assign(n=n, y=data["y"].str[1:].astype(int))
    return st.Ordinal, "y ~ arm | site", data, {"freq_weights": "n"}


def recurrent_events(rng):
    n = rng.choice([12, 40, 400])
    days = np.full(n, rng.choice([56, 365, 1826]))
    days = np.where(
        rng.random(n) < rng.choice([0, 0.2, 1]), rng.integers(1, days), days
    )
    data = pd.DataFrame({x: rng.integers(0, 2, n) for x in ("arm", "site", "sex")})
    data = data.assign(
        days=days, y=rng.poisson(days / days.max() * rng.uniform(0.5, 9))
    )
    return st.MantelHaenszel, "y ~ arm | site", data, {"person_time": "days"}


def many_areas(rng):
    """Sizes are free, rounded, all alike, or multiples of one odd follow-up."""
    data = grid(area=rng.choice([6, 30, 300]), age=rng.integers(1, 4))
    spread = rng.choice([0.05, 0.5, 1.5])
    people = np.ceil(rng.lognormal(rng.uniform(1, 11), spread, len(data)))
    people = [people, np.ceil(people / 100) * 100, people * 1000 / 365.25][
        rng.integers(3)
    ]
    if rng.random() < 0.2:
        people = np.full(len(data), 100_000)
    mean = rng.choice([0.3, 3, 100, 10_000]) * people / people.mean()
    data = data.assign(pop=people, y=rng.poisson(mean * rng.gamma(2, 0.5, len(data))))
    formula = rng.choice(["y ~ 1 | age", "y ~ 1 | area"])
    return st.SMR, str(formula), data, {"person_time": "pop"}


KINDS = [
    populations,
    rounded_populations,
    one_census_for_all_years,
    small_trials,
    two_to_one_to_one,
    weighted_grades,
    recurrent_events,
    many_areas,
]


def alarms(model, formula, data, options):
    """The warnings about the table; None if it cannot be analysed at all."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model.from_formula(formula, data, **options)
        except st.StratModelsError:
            return None
    texts = [str(warning.message) for warning in caught]
    return [text for text in texts if any(words in text for words in ALARMS)]


def with_total(model, formula, data, options):
    """The same table with a stratum "T" that is the sum of the others."""
    stratum = formula.split("| ")[1]
    summed = [options.get("freq_weights") or "y", *options.values()]
    summed = list(dict.fromkeys(summed))
    by = [name for name in data if name not in [stratum, *summed]]
    total = data.groupby(by, as_index=False)[summed].sum().assign(**{stratum: "T"})
    return model, formula, pd.concat([data, total], ignore_index=True), options


# Whether a layout has the nation, and the columns that its rows are sorted by.
LAYOUTS = {
    "nation, each region first": (True, ["region", "level"]),
    "nation, level by level": (True, ["level", "region"]),
    "nation, shuffled": (True, ["lot"]),
    "each region first": (False, ["region", "level"]),
    "each region last": (False, ["region", "rise"]),
    "regions, then districts": (False, ["level", "region"]),
    "shuffled": (False, ["lot"]),
}


def nested_areas(rng, layout, regions=9, people=40_000):
    """Districts by age, with the rows of their regions and perhaps of the nation."""
    region = np.repeat(range(regions), rng.integers(2, 13, regions))
    parts = pd.DataFrame({"region": region, "district": range(len(region))})
    parts = parts.merge(grid(age=3), how="cross").assign(level=2)
    parts["pop"] = np.ceil(rng.lognormal(np.log(people), 0.7, len(parts)))
    parts["y"] = rng.poisson(parts["pop"] / 200)
    parts["area"] = "district " + parts["district"].astype(str)
    middle = parts.groupby(["region", "age"], as_index=False)[["y", "pop"]].sum()
    middle = middle.assign(level=1, area="region " + middle["region"].astype(str))
    top = parts.groupby("age", as_index=False)[["y", "pop"]].sum()
    top = top.assign(level=0, region=-1, area="nation")
    has_nation, order = LAYOUTS[layout]
    data = pd.concat([parts, middle, top][: 2 + has_nation], ignore_index=True)
    data = data.assign(rise=-data["level"], lot=rng.random(len(data)))
    return data.sort_values(order, kind="stable")[["area", "age", "y", "pop"]]
