"""Coverage of adjusted prevalences and rates under a design, and of replicate weights.

The trials of a batch are the populations, or the by= groups, of one fit.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

import stratmodels as st

BATCH = 500
STANDARD = {0: 0.4, 1: 0.35, 2: 0.25}
RELATIVE = np.array([0.6, 1.0, 1.6])


@dataclass(frozen=True)
class Design:
    """Clusters come in pairs, and a row holds a cluster's people of one band and x."""

    name: str
    clusters: int = 30
    # People in a cluster, and the spread of that and of the log weights.
    size: float = 60
    uneven: float = 0.3
    weights: float = 0.6
    risk: float = 0.2
    # The variance of the clusters' relative risks.
    variation: float = 0.1
    bands: tuple = (0.4, 0.35, 0.25)
    whole_arms: bool = False
    time: bool = False
    method: str | None = None
    # A rare kind of row: its share of the sample, and its weight and risk, as factors.
    heavy: tuple | None = None
    # Whether that risk holds only where x is 1. The arms' mean risks stay equal.
    heavy_in_one_arm: bool = False

    def draw(self, rng):
        m = self.clusters
        trial, psu, band, x = np.indices((BATCH, m, 3, 2)).reshape(4, -1)

        def of_clusters(variance):
            return rng.gamma(1 / variance, variance, (BATCH, m))[trial, psu]

        share = (x == psu // 2 % 2) if self.whole_arms else 0.5
        mean = (
            self.size * of_clusters(self.uneven**2) * np.take(self.bands, band) * share
        )
        n = rng.poisson(mean)
        risk = self.risk * RELATIVE[band]
        if self.time:
            y = rng.poisson(n * risk * of_clusters(self.variation))
        else:
            y = rng.binomial(n, self.cluster_risks(rng)[band, trial, psu])
        w = rng.lognormal(3, self.weights, len(n))
        columns = {"trial": trial, "psu": psu, "band": band, "x": x, "n": n, "y": y}
        data = pd.DataFrame(columns).assign(w=w, h=psu // 2)
        if self.heavy:
            share, weight, ratio = self.heavy
            if self.heavy_in_one_arm:
                ratio = np.where(x == 1, ratio, 1)
            few, rest = rng.poisson(n * share), 1 + share * weight * (1 - ratio)
            rare = data.assign(n=few, y=rng.binomial(few, risk * ratio), w=w * weight)
            data = pd.concat([data.assign(y=rng.binomial(n, risk * rest)), rare])
        return data[data.n > 0].reset_index()

    def cluster_risks(self, rng):
        top = self.risk * RELATIVE[-1]
        size = (1 - top) / (top * self.variation) - 1
        highest = rng.beta(top * size, (1 - top) * size, (BATCH, self.clusters))
        return highest * (RELATIVE / RELATIVE[-1])[:, None, None]

    def factors(self, rng):
        """(clusters, replicates)"""
        m, pair = self.clusters, np.array([[1], [-1]])
        if self.method == "jk1":
            return (1 - np.eye(m)) * m / (m - 1)
        if self.method == "jk2":
            return 1 + np.kron(np.eye(m // 2), pair)
        if self.method == "bootstrap":
            return rng.multinomial(m - 1, np.ones(m) / m, 50).T * m / (m - 1)
        if self.method == "sdr":
            signs = hadamard(2 ** m.bit_length())[1 : m + 1]
            return 1 + (signs - np.roll(signs, 1, axis=0)) / 2**1.5
        signs = hadamard(2 ** (m // 2).bit_length())[1 : m // 2 + 1]
        return 1 + np.kron(signs, pair) * (0.7 if self.method == "fay" else 1)

    def frames(self, rng):
        data = self.draw(rng)
        data["stratum"] = data.trial * self.clusters + data.h
        plan = st.Survey("w", "psu", "stratum", lonely="adjust")
        if self.method:
            weights = self.factors(rng)[data.psu] * data[["w"]].to_numpy()
            columns = pd.DataFrame(weights).add_prefix("r")
            data, fay = data.join(columns), 0.3 if self.method == "fay" else None
            plan = st.Survey(
                "w", replicates=columns.columns, method=self.method, fay=fay
            )
        given = {"survey": plan, "person_time" if self.time else "trials": "n"}
        res = st.AdjustedRates.from_formula("y ~ trial | band", data, **given)
        res, truth = (
            res.fit(STANDARD, per=1),
            self.risk * RELATIVE @ [*STANDARD.values()],
        )
        yield "default", res.summary_frame(), truth
        if not self.time:
            yield "logit", res.summary_frame(method="logit"), truth
        # These limits are those of ratios(), which takes one reference at a time.
        measure = "irr" if self.time else "rr"
        tables = st.Tables.from_formula("y ~ x | band", data, by="trial", **given)
        yield "ratio", st.Standardized(tables, measure).fit(STANDARD).summary_frame(), 1
        if self.method:
            yield "Mantel-Haenszel", st.MantelHaenszel(tables).fit().summary_frame(), 1


DESIGNS = [
    Design("30 clusters of 60"),
    Design("prevalence of 2%", risk=0.02, variation=0.5),
    Design("prevalence of 0.5%, clustered", risk=0.005, variation=4),
    Design("strongly clustered", risk=0.1, variation=1),
    Design("subpopulation of 120", size=4),
    Design("10 clusters", clusters=10),
    Design("sizes vary by 100%", uneven=1, variation=0.3),
    Design("very uneven weights", weights=1.2),
    Design("a band with 1% of the sample", bands=(0.6, 0.39, 0.01)),
    Design("rates", time=True, variation=0.3),
    Design("rates, 100 small clusters", 100, 3, time=True, risk=1, variation=1.5),
    *(
        design
        for method in ("jk1", "jk2", "brr", "fay", "sdr", "bootstrap")
        for design in (
            Design(f"{method}, 30 clusters", method=method),
            Design(f"{method}, sparse", method=method, size=6, uneven=1),
        )
    ),
    Design("jk1, 24 clusters in two arms", 24, method="jk1", whole_arms=True),
    Design(
        "bootstrap, 12 clusters in two arms", 12, method="bootstrap", whole_arms=True
    ),
    Design("fay, rates", method="fay", time=True, variation=1),
    Design("1% of rows weigh 30 times more", 32, risk=0.03, heavy=(0.01, 30, 3)),
    Design(
        "0.4% weigh 20 times more", 70, risk=0.05, weights=0.3, heavy=(0.004, 20, 4)
    ),
]


def heavy_designs(count, rng):
    """Random neighbours of the last two, with five or more heavy rows to expect."""

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    while count:
        size, risk = between(15, 300), between(0.01, 0.12)
        share, weight, ratio = between(0.001, 0.04), between(5, 50), between(1, 5)
        if 30 * size * share >= 5 and share * weight * (ratio - 1) < 0.6:
            count -= 1
            yield Design(
                f"{30 * size:.0f} people at {risk:.1%}, {share:.1%} with {weight:.0f} "
                f"times the weight and {ratio:.1f} times the risk",
                size=size,
                risk=risk,
                weights=0.3,
                heavy=(share, weight, ratio),
                heavy_in_one_arm=count % 2 == 0,
            )


def main(batches=4, n_heavy=0, first_seed=0):
    """With `n_heavy`, so many random designs of heavy rows replace the fixed ones."""
    designs = list(heavy_designs(n_heavy, np.random.default_rng(first_seed))) or DESIGNS
    warnings.simplefilter("ignore", st.StratModelsWarning)
    print("Each cell: covers, cautioned, misses without a caution (% of intervals)")
    for seed, design in enumerate(designs, first_seed):
        rng, found = np.random.default_rng(seed), {}
        for _ in range(batches):
            for name, frame, truth in design.frames(rng):
                frame = frame[frame.lower.notna()]
                missed = (frame.lower > truth) | (frame.upper < truth)
                said = frame.caution != ""
                found.setdefault(name, []).append([~missed, said, missed & ~said])
        cells = []
        for name, parts in found.items():
            shares = 100 * np.hstack(parts).mean(axis=1)
            cells.append(f"{name} {shares[0]:.1f}, {shares[1]:.0f}, {shares[2]:.1f}")
        print(f"{design.name}: {' | '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
