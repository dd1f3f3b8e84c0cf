"""Coverage and cautions in random studies of rows and clusters. Prints Markdown.

python -m tests.benchmarks.random_designs [--studies 30] [--seed 0] [--only pairs]

The trials of a study are the `by=` groups of one fit. Each kind of study yields its
name and the frame of its trials, with the true value in the column ``truth``.
"""

import argparse
import warnings
import zlib

import numpy as np
from scipy.special import expit, ndtr

import stratmodels as st
from tests.benchmarks.coverage import MAX_MISSED, percent, print_row
from tests.benchmarks.survey_coverage import grid

TRIALS = 2000


def _counts(rng, data, mean, extra):
    """Events whose variance is about 1 + `extra` times their mean."""
    data["t"] = mean * rng.gamma(10, 0.1, len(data))
    own = rng.gamma(mean / extra, extra / mean, len(data)) if extra else 1.0
    data["y"] = rng.poisson(data["t"] * own * data.get("level", 1.0))
    return data


def _dispersed(rng):
    mean, extra = rng.choice([2, 10, 50]), rng.choice([0, 0, 0.3, 0.6, 1, 2, 5])
    return mean, extra, f"{mean} events each, dispersion {1 + extra:g}"


def _rate_ratio(formula, data):
    model = st.MantelHaenszel.from_formula(formula, data, person_time="t", by="trial")
    return model.fit().summary_frame().assign(truth=1.0)


def few_rows(rng, trials):
    rows, (mean, extra, name) = rng.integers(3, 16), _dispersed(rng)
    data = _counts(rng, grid(trial=trials, x=2, row=rows), mean, extra)
    return f"{rows} + {rows} rows, {name}", _rate_ratio(
        "y ~ x", data.drop(columns="row")
    )


def pairs(rng, trials):
    size, (mean, extra, name) = rng.choice([6, 10, 15, 20, 50, 100]), _dispersed(rng)
    data = grid(trial=trials, pair=size, x=2)
    data["level"] = rng.gamma(10, 0.1, len(data) // 2).repeat(2)
    data = _counts(rng, data, mean, extra)
    return f"{size} pairs, {name}", _rate_ratio("y ~ x | pair", data)


def populations(rng, trials):
    rows, (mean, extra, name) = rng.choice([2, 3, 5, 20]), _dispersed(rng)
    data = _counts(rng, grid(trial=trials, age=4, row=rows), mean, extra)
    estimator = (st.AdjustedRates, st.SMR)[rng.integers(2)]
    model = estimator.from_formula(
        "y ~ trial | age", data.drop(columns="row"), person_time="t"
    )
    frame = model.fit(dict.fromkeys(range(4), 1.0), per=1).summary_frame()
    name = f"{estimator.__name__}, 4 ages of {rows} rows, {name}"
    return name, frame.assign(truth=1.0)


def _under_survey(rng, formula, data, survey, **keywords):
    measure = rng.choice(["rd", "rr", "or"])
    model = st.MantelHaenszel.from_formula(
        formula, data, measure=measure, by="trial", survey=survey, **keywords
    )
    return measure, model.fit().summary_frame().assign(truth=float(measure != "rd"))


def whole_clusters(rng, trials):
    treated = rng.integers(8, 41)
    others, strata = treated * rng.choice([1, 1, 2, 4, 8]), rng.choice([1, 1, 2, 4])
    spread, risk = rng.choice([0.2, 0.5, 0.8]), rng.choice([0.05, 0.3, 0.6, 0.9])
    prior = 1 / rng.choice([0.01, 0.05, 0.1]) - 1
    data = grid(trial=trials, cluster=treated + others)
    data["x"], data["s"] = data["cluster"] < treated, data["cluster"] % strata
    data["n"] = 1 + rng.gamma(spread**-2, 60 * spread**2, len(data)).astype(int)
    own = rng.beta(risk * prior, (1 - risk) * prior, len(data))
    data["y"], survey = rng.binomial(data["n"], own), st.Survey(strata="trial")
    measure, frame = _under_survey(rng, "y ~ x | s", data, survey, trials="n")
    name = f"{treated} + {others} clusters in {strata} strata, sizes vary by {spread}"
    return f"{name}, risk {risk}, correlation {1 / (prior + 1):.2f}, {measure}", frame


def propensity_weights(rng, trials):
    size, slope = rng.choice([200, 500, 1000]), rng.choice([0.3, 0.6, 1, 1.5])
    rarity, link = rng.choice([0, 1.5]), rng.choice([-1, 0, 1])
    data = grid(trial=trials, row=size)
    z = rng.normal(size=len(data))
    score = expit(slope * z - rarity)
    data["x"] = rng.random(len(z)) < score
    data["y"] = rng.random(len(z)) < expit(link * z - rng.choice([0, 2]))
    data["w"] = 1 / np.where(data["x"], score, 1 - score)
    survey = st.Survey(weights="w", strata="trial")
    measure, frame = _under_survey(rng, "y ~ x", data, survey)
    return (
        f"{size} subjects, logit {slope} z - {rarity}, risk {link} z, {measure}",
        frame,
    )


def win_odds_in_sets(rng, trials):
    sets, n1, n0 = rng.choice([10, 20, 40, 100]), rng.integers(1, 4), rng.integers(1, 5)
    shift, cuts = rng.choice([0, 0.4, 1]), np.array([-1, -0.3, 0.3, 1])
    data = grid(trial=trials, s=sets, member=n1 + n0)
    data["x"] = data["member"] < n1
    data["y"] = np.digitize(rng.normal(size=len(data)) + shift * data["x"], cuts)
    p1, p0 = (np.diff(ndtr(cuts - x), prepend=0, append=1) for x in (shift, 0))
    wins = p1 @ (p0.cumsum() - p0 / 2)
    model = st.Ordinal.from_formula("y ~ x | s", data, by="trial", measure="win_odds")
    frame = model.fit().summary_frame().assign(truth=wins / (1 - wins))
    return f"{sets} sets of {n1} + {n0}, shift {shift}", frame


def large_trials(rng, trials):
    """Ample events, so that only the uncertainty of tau2 can spoil the limits."""
    strata, spread = rng.choice([2, 3, 4, 5, 7, 10, 15, 25]), rng.choice([0, 0.5, 1.5])
    time = 400 * np.exp(spread * rng.uniform(-1, 1, strata))
    tau = rng.choice([0, 0, 0.04, 0.07, 0.12, 0.3])
    ratios = np.exp(tau * rng.normal(size=(trials, strata)))
    a, b = rng.poisson(time * ratios**0.5), rng.poisson(time / ratios**0.5)
    res = st.RandomEffects(st.Tables.from_rates(a, time, b, time)).fit()
    name = f"{strata} strata, sizes spread by {spread}, tau {tau}"
    return name, res.summary_frame().assign(truth=1.0)


KINDS = {
    "Rate ratio, 6 to 30 rows": few_rows,
    "Rate ratio, 6 to 100 pairs": pairs,
    "`AdjustedRates` and `SMR` from rows": populations,
    "Survey, whole clusters": whole_clusters,
    "Survey, propensity weights": propensity_weights,
    "Win odds, matched sets": win_odds_in_sets,
    "Random effects, 2 to 25 large trials": large_trials,
}


def shares(kind, seed, trials):
    """The study's name; and its misses, its silent misses and its cautions."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.StratModelsWarning)
        name, frame = kind(np.random.default_rng(seed), trials)
    missed = (frame["truth"] < frame["lower"]) | (frame["upper"] < frame["truth"])
    cautioned = frame["caution"] != ""
    return name, (missed.mean(), (missed & ~cautioned).mean(), cautioned.mean())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="")
    args, over = parser.parse_args(), []
    print_row(
        "studies", "worst miss", "worst silent miss", "cautioned where limits hold"
    )
    print_row("---", *["---:"] * 3)
    for title, kind in KINDS.items():
        if args.only not in title:
            continue
        key = zlib.crc32(kind.__name__.encode())
        found = [shares(kind, [args.seed, key, i], TRIALS) for i in range(args.studies)]
        missed, silent, cautioned = np.transpose([x for _, x in found])
        holding = cautioned[missed <= 0.06].mean()
        print_row(title, *map(percent, (missed.max(), silent.max(), holding)))
        over += [f"{name}: {percent(x[1])}" for name, x in found if x[1] > MAX_MISSED]
    print(f"\nOver {MAX_MISSED:.1%}: {len(over)}", *over, sep="\n")


if __name__ == "__main__":
    main()
