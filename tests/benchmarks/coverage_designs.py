"""The simulated studies of the coverage benchmark: a fixed grid, and random ones."""

import itertools
from dataclasses import dataclass

import numpy as np

import stratmodels as st

STRATA = (1, 2, 3, 4, 6, 10, 20, 50, 200)
SIZES = (1, 2, 3, 5, 10, 20, 50, 150, 500)
RISKS = (0.005, 0.02, 0.05, 0.1, 0.25, 0.5, 0.8, 0.93)


@dataclass(frozen=True, eq=False)
class Study:
    """Each stratum's group sizes and unexposed risk, and how strong the effect is.

    With person-time, sizes are time and risks are rates. `ratio` is the odds or rate
    ratio; the other measures take the effect that it has in the most extreme stratum.
    """

    name: str
    n1: np.ndarray
    n0: np.ndarray
    risk: np.ndarray
    ratio: float

    def effect(self, measure):
        """A common effect that keeps every risk between 0 and 1."""
        if measure in ("or", "irr"):
            return self.ratio
        if measure == "ird":
            return (self.ratio - 1) * self.risk.min()
        p1 = self.exposed_risk("or", self.ratio)
        if measure == "rr":
            return (p1 / self.risk)[self.risk.argmax()]
        return min(p1 - self.risk, key=abs)

    def exposed_risk(self, measure, effect):
        if measure == "or":
            return effect * self.risk / (1 - self.risk + effect * self.risk)
        return effect * self.risk if measure in ("rr", "irr") else effect + self.risk

    def effects(self, measure, rng, trials, spread):
        """Each stratum's effect in each trial, symmetric about the common one.

        `spread` is the standard deviation of a log ratio. It shrinks, and is scaled
        for a difference, so that no risk leaves its range.
        """
        effect = self.effect(measure)
        p1 = self.exposed_risk(measure, effect)
        noise = np.clip(rng.normal(size=(trials, len(p1))), -2.5, 2.5)
        if measure == "rr":
            spread = min(spread, -np.log(p1.max()) / 2.5)
        if measure in ("rd", "ird"):
            room = p1.min() if measure == "ird" else min(p1.min(), 1 - p1.max())
            return effect + min(spread, 0.39) * room * noise
        return effect * np.exp(spread * noise)

    def draw(self, measure, rng, trials, effects=None):
        """Tables with a comparison for each trial."""
        shape = (trials, len(self.risk))
        effects = self.effect(measure) if effects is None else effects
        p1 = self.exposed_risk(measure, effects)
        if measure in ("irr", "ird"):
            a = rng.poisson(self.n1 * p1, shape)
            b = rng.poisson(self.n0 * self.risk, shape)
            return st.Tables.from_rates(a, self.n1, b, self.n0)
        a = rng.binomial(self.n1, np.minimum(p1, 1), shape)
        b = rng.binomial(self.n0, self.risk, shape)
        return st.Tables.from_counts(a, self.n1, b, self.n0)


def even(strata, n1, n0, risk, ratio=1.0, slope=0.3):
    """Strata of one size, whose log odds run from -slope to slope about `risk`."""
    shifts = np.linspace(-slope, slope, strata) if strata > 1 else np.zeros(1)
    name = f"{strata} of {n1} + {n0}, risk {risk}, ratio {ratio:g}"
    sizes = np.full(strata, n1), np.full(strata, n0)
    return Study(name, *sizes, _shifted(risk, shifts), ratio)


def _shifted(risk, shifts):
    odds = risk / (1 - risk) * np.exp(shifts)
    return odds / (1 + odds)


AMPLE = even(4, 150, 200, 0.25, slope=0)
PAIRS = even(200, 1, 1, 0.3, 2.0)
NATION = Study(
    "a cohort against a nation",
    np.array([10, 10, 1000, 1000, 1000]),
    np.full(5, 10**6),
    np.array([1e-4, 1e-4, 0.01, 0.02, 0.04]),
    2.0,
)
THIN = Study(
    "a thin stratum with much weight",
    np.array([10000, 20]),
    np.array([10000, 1000]),
    np.array([0.003, 0.05]),
    1.0,
)
EXAMPLES = [
    even(1, 10, 10, 0.6, 0.15),
    even(8, 3, 3, 0.3, 0.4),
    even(100, 2, 2, 0.6, 0.3),
    PAIRS,
    even(10, 50, 50, 0.02, 0.3),
    even(20, 30, 600, 0.04),
    NATION,
    THIN,
    AMPLE,
]


def grid():
    sizes = [(1, 1), (2, 2), (5, 5), (1, 20), (30, 30), (100, 5), (25, 500), (500, 500)]
    crossed = itertools.product((2, 10, 200), sizes, (0.02, 0.3, 0.8), (1.0, 0.3))
    studies = [even(k, *size, risk, ratio) for k, size, risk, ratio in crossed]
    single = itertools.product(((10, 10), (5, 100), (60, 60)), (0.05, 0.5), (1.0, 3.0))
    studies += [even(1, *size, risk, ratio) for size, risk, ratio in single]
    return [*studies, AMPLE, PAIRS, NATION, THIN]


def at_random(count, seed):
    """Studies whose strata may differ in size, in balance and in risk."""
    rng = np.random.default_rng(seed)
    return [_random_study(rng) for _ in range(count)]


def wide_at_random(count, seed):
    """Studies whose strata differ up to a thousandfold in size, at risks up to 1."""
    rng = np.random.default_rng(seed)
    return [_wide_study(rng) for _ in range(count)]


def _wide_study(rng):
    strata, span = rng.choice(STRATA[1:-1]), rng.choice([10, 100, 1000])
    places = rng.permutation([0, 1, *rng.random(strata - 2)])
    sizes = rng.choice([2, 5, 20]) * span**places
    balance = np.exp(rng.choice([0, 1]) * rng.normal(size=strata) + rng.normal())
    n1, n0 = np.ceil([sizes * balance**0.5, sizes / balance**0.5]).astype(int)
    top = rng.choice([0.02, 0.2, 0.6, 0.95, 0.999])
    risks = top * rng.permutation([1, *rng.uniform(rng.random(), 1, strata - 1)])
    ratio = rng.choice([1, 1, 0.3, 0.6, 2, 5])
    name = (
        f"{strata} of {(n1 + n0).min()} to {(n1 + n0).max()}, risks "
        f"{risks.min():.2g} to {top}, ratio {ratio:g}"
    )
    return Study(name, n1, n0, risks, float(ratio))


def _random_study(rng):
    strata, size, risk = rng.choice(STRATA), rng.choice(SIZES), rng.choice(RISKS)
    times = rng.choice([1, 1, 2, 5, 20])
    ratio = rng.choice([1, 1, 0.1, 0.3, 0.6, 2, 5])
    uneven = rng.choice([0, 0, 0.5, 1])
    layout = rng.choice(
        ["exposed", "unexposed", "mixed", "thin"], p=[0.4, 0.3, 0.2, 0.1]
    )
    small = size * np.exp(uneven * rng.normal(size=strata))
    n1, n0 = np.ceil([small, times * small]).astype(int)
    if layout == "unexposed":
        n1, n0 = n0, n1
    elif layout == "mixed":
        flip = rng.random(strata) < 0.5
        n1, n0 = np.where(flip, n0, n1), np.where(flip, n1, n0)
    elif layout == "thin":
        n1[-1] = np.ceil(n1[-1] / 30)
    risks = _shifted(risk, rng.choice([0, 0.3, 1]) * rng.uniform(-1, 1, strata))
    name = (
        f"{strata} of about {size} + {times * size} ({layout}, spread {uneven:g}), "
        f"risk {risk}, ratio {ratio:g}"
    )
    return Study(name, n1, n0, risks, float(ratio))
