"""How often each 95% interval holds the true ratio. Prints Markdown tables."""

import itertools

import numpy as np

import stratmodels as st

DRAWS = 4000
# Strata, subjects per group, the unexposed risk, and the true ratio.
DESIGNS = [
    (1, 10, 0.6, 0.3),
    (4, 5, 0.8, 0.2),
    (8, 3, 0.8, 0.3),
    (8, 3, 0.3, 0.5),
    (20, 2, 0.6, 0.5),
    (100, 2, 0.6, 0.5),
    (30, 1, 0.6, 0.5),
    (10, 50, 0.02, 0.3),
    (50, 10, 0.1, 2),
    (4, 500, 0.2, 0.7),
]


def simulate(strata, size, risk, ratio, odds=False):
    """Unexposed risks spread evenly from 0.8 to 1.2 times `risk`."""
    rng = np.random.default_rng([strata, size, round(100 * risk), round(100 * ratio)])
    p0 = risk * (np.linspace(0.8, 1.2, strata) if strata > 1 else np.ones(1))
    p1 = ratio * p0 / (1 - p0 + ratio * p0) if odds else ratio * p0
    a, b = (rng.binomial(size, p, (DRAWS, strata)) for p in (p1, p0))
    return a, size, b, size


def coverage(estimator, measure, counts, ratio):
    """In percent of the trials that have an event. Having no limits is a miss."""
    distinct, copies = np.unique(np.stack(counts[::2], 1), axis=0, return_counts=True)
    a, b = distinct[:, 0], distinct[:, 1]
    tables = st.Tables.from_counts(a, counts[1], b, counts[3])
    limits = estimator(tables, measure).fit().conf_int(scale="effect")
    covered = (limits[0] <= ratio) & (ratio <= limits[1])
    return 100 * np.average(covered, weights=copies * ((a + b).sum(axis=1) > 0))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def all_methods():
    methods = [st.MantelHaenszel, st.InverseVariance, st.GartNam, st.MiettinenNurminen]
    names = ["Mantel-Haenszel", "Woolf", "Gart-Nam", "Miettinen-Nurminen", "exact"]
    print_row("strata", "per group", "risk", "ratio", *names)
    print_row(*["---"] * 9)
    for design in DESIGNS:
        counts, ratio = simulate(*design), design[-1]
        found = [coverage(method, "rr", counts, ratio) for method in methods]
        if design[0] == 1:
            found.append(coverage(st.ExactUnconditional, "rr", counts, ratio))
        else:
            found.append(
                coverage(st.ConditionalMLE, "or", simulate(*design, True), ratio)
            )
        print_row(*design, *(f"{value:.1f}" for value in found))


def gart_nam_grid():
    grid = itertools.product(
        (2, 4, 8, 20, 50), (2, 3, 5, 10), (0.1, 0.3, 0.6, 0.8), (0.2, 0.5, 1)
    )
    found = {x: coverage(st.GartNam, "rr", simulate(*x), x[-1]) for x in grid}
    short = {design: value for design, value in found.items() if value < 92}
    print(f"\nGart-Nam covers under 92% in {len(short)} of {len(found)} designs:\n")
    print_row("strata", "per group", "risk", "ratio", "Gart-Nam", "Miettinen-Nurminen")
    print_row(*["---"] * 6)
    for design, value in short.items():
        other = coverage(st.MiettinenNurminen, "rr", simulate(*design), design[-1])
        print_row(*design, f"{value:.1f}", f"{other:.1f}")


if __name__ == "__main__":
    all_methods()
    gart_nam_grid()
