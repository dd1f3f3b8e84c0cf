"""How often the limits and tests of population rates miss, by simulation.

Run with `python -m tests.benchmarks.rates_coverage`. It prints Markdown tables.
"""

import numpy as np
from scipy import stats

from stratmodels.estimators.rates.direct.fit import MIN_EVENTS
from stratmodels.methods import adjusted_rates, poisson

DRAWS = 4000


def table(headers, rows):
    for row in (headers, ["---"] * len(headers), *rows):
        cells = (f"{x:.1%}" if isinstance(x, float) else str(x) for x in row)
        print("| " + " | ".join(cells) + " |")
    print()


def design(rng, shares, rates, spread, events):
    """Each band's time: the standard's share of it, times a log-normal factor."""
    time = shares * np.exp(rng.normal(0, spread, len(shares)))
    return time * events / (time @ rates)


def sample(rng, shares, rates, time):
    events = rng.poisson(time * rates, (DRAWS, len(time))).astype(float)
    return adjusted_rates.standardize(events, np.tile(time, (DRAWS, 1)), shares)


def random_standard(rng):
    size = rng.choice([3, 6, 18])
    rates = np.exp(np.linspace(0, rng.choice([0, 3, 6]), size))
    return rng.dirichlet(np.full(size, 5)), rates


def direct(rng, designs=20):
    """A missing limit counts as a miss."""
    rows, unwarned = [], []
    for name, spread in (("near the standard", 0.2), ("far from it", 1.5)):
        for events in (2, 5, 20, 100):
            covered = []
            for _ in range(designs):
                shares, rates = random_standard(rng)
                time = design(rng, shares, rates, spread, events)
                counts, truth = sample(rng, shares, rates, time), shares @ rates
                limits = np.array(
                    [
                        adjusted_rates.limits(counts, 0.05, x)
                        for x in adjusted_rates.METHODS
                    ]
                )
                holds = (limits[:, 0] <= truth) & (truth <= limits[:, 1])
                covered.append(holds.mean(axis=1))
                cautioned = np.tile(counts.events.sum(axis=1) < MIN_EVENTS, (4, 1))
                cautioned[1:] |= adjusted_rates.uneven(counts)
                unwarned.append((~holds & ~cautioned).mean(axis=1))
            rows.append([name, events, *np.min(covered, axis=0)])
    rows.append(["most misses without a caution", "any", *np.max(unwarned, axis=0)])
    table(["ages", "expected events", *adjusted_rates.METHODS], rows)


def ratios(rng, designs=15):
    rows = []
    for events in ((3, 3), (5, 500), (20, 20), (200, 200)):
        covered = []
        for spread in np.resize([0.2, 0.7, 1.5], designs):
            shares, rates = random_standard(rng)
            other = rates * np.exp(rng.normal(0, 0.5, len(rates)))
            one, base = (
                sample(rng, shares, x, design(rng, shares, x, spread, mean))
                for x, mean in zip((rates, other), events, strict=True)
            )
            lower, upper = adjusted_rates.ratio_limits(one, base, 0.05)
            truth = (shares @ rates) / (shares @ other)
            covered.append(((lower <= truth) & (truth <= upper)).mean())
        rows.append(["{} and {}".format(*events), min(covered), np.mean(covered)])
    table(["expected events", "lowest coverage", "mean coverage"], rows)


def indirect():
    """Exact sums over the Poisson distribution, not simulation."""
    counts, rows = np.arange(300.0), []
    for low, high in ((0.5, 5), (5, 20), (20, 150)):
        means = np.linspace(low, high, 500)[:, None]
        chance, row = stats.poisson.pmf(counts, means), [f"{low} to {high}"]
        for method in poisson.METHODS:
            lower, upper = poisson.limits(counts, 0.05, method)
            covered = (chance * ((lower <= means) & (means <= upper))).sum(axis=1)
            row.append(f"{covered.min():.1%} ({covered.mean():.1%})")
        rows.append(row)
    table(["mean of the count", *poisson.METHODS], rows)


def rejections(observed, expected):
    """Given the total, whether each test is in doubt, and how often it rejects."""
    scores = np.arange(float(len(expected)))
    fitted = poisson.fitted_counts(observed[0], expected)
    centred = scores - scores @ fitted / fitted.sum()
    pearson = ((observed - fitted) ** 2 / fitted).sum(axis=1)
    trend = (observed @ centred) ** 2 / (fitted @ centred**2)
    # These vectorized statistics stand in for the package's, which take one sample.
    assert np.isclose(pearson[0], poisson.homogeneity(observed[0], expected).statistic)
    assert np.isclose(trend[0], poisson.trend(observed[0], expected, scores).statistic)
    return [
        poisson.too_sparse_for_homogeneity(observed[0], expected),
        (stats.chi2.sf(pearson, len(expected) - 1) < 0.05).mean(),
        poisson.too_sparse_for_trend(observed[0], expected, scores),
        (stats.chi2.sf(trend, 1) < 0.05).mean(),
    ]


def across_populations(rng, designs=600):
    found = []
    for _ in range(designs):
        size = rng.choice([2, 3, 5, 20, 100])
        expected = np.exp(rng.normal(0, rng.choice([0, 1, 2]), size))
        total = int(np.ceil(size * np.exp(rng.uniform(np.log(0.2), np.log(100)))))
        observed = rng.multinomial(total, expected / expected.sum(), DRAWS)
        found.append(rejections(observed, expected))
    rows = []
    for name, (noted, level) in zip(
        ("homogeneity", "trend"), np.transpose(found).reshape(2, 2, -1), strict=True
    ):
        for text, chosen in (("without the note", noted == 0), ("with it", noted == 1)):
            own = level[chosen]
            rows.append([name, text, len(own), own.mean(), own.max()])
    table(["test", "designs", "number", "mean level", "highest level"], rows)


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    direct(generator)
    ratios(generator)
    indirect()
    across_populations(generator)
