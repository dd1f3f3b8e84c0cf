"""The studies of `covariates_coverage`: a grid, and others drawn at random."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit


@dataclass(frozen=True)
class Design:
    n: int
    standard: str = "total"
    # Of the exposure's levels, from the reference on.
    shares: tuple[float, ...] = (1, 1)
    # On the logit scale. The last level has the whole effect.
    baseline: float = -1.0
    effect: float = 0.6
    strength: float = 0.8
    confounding: float = 0.0
    # The levels from the least to the most exposed, if that is not their order.
    doses: tuple[int, ...] = ()
    # Of terms that the model lacks: a square, and a product with the exposure.
    curve: float = 0.0
    product: float = 0.0
    covariates: int = 2
    # The standard deviation of the covariates' logarithms. With 0 they are normal.
    skew: float = 0.0
    strata: int = 1
    blocks: bool = False
    # With clusters, the exposure and all covariates but the first are theirs.
    clusters: int = 0
    weighted: bool = False

    def draw(self, rng, n):
        """The data, and each subject's risk at each level."""
        stratum = rng.integers(self.strata, size=n)
        z, chance = rng.normal(size=(self.covariates, n)), rng.random(n)
        if self.skew:
            z = np.expm1(self.skew * z - self.skew**2 / 2)
            z /= np.sqrt(np.expm1(self.skew**2))
        cluster, shared = np.arange(n), 0.0
        if self.clusters:
            cluster = cluster // (self.n // self.clusters)
            z[1:], chance = z[1:, cluster], chance[cluster]
            shared = rng.normal(0, 0.5, n)[cluster]
        if self.blocks:
            rank = np.argsort(np.argsort(stratum, kind="stable"))
            size = sum(self.shares)
            chance = ((rank + rng.integers(size)) % size + 0.5) / size
        dose = np.array(self.doses or range(len(self.shares)))[:, None]
        dose = dose / dose.max()
        odds = np.array(self.shares)[:, None] * np.exp(self.confounding * dose * z[0])
        x = (odds.cumsum(axis=0) < chance * odds.sum(axis=0)).sum(axis=0)
        linear = self.baseline + shared + self.strength * (z[0] + z[1] / 2)
        linear += (stratum % 2 - 0.5) * (self.strata > 1)
        linear += self.curve * (z[0] ** 2 - 1)
        risks = expit(linear + dose * (self.effect + self.product * z[0]))
        y = rng.random(n) < risks[x, np.arange(n)]
        data = {f"z{i}": values for i, values in enumerate(z)}
        data |= {"x": x, "y": y.astype(int), "s": stratum, "c": cluster}
        if self.weighted or self.clusters:
            data["w"] = rng.lognormal(0, 0.8 * self.weighted, n)
        return data, risks

    def truth(self):
        """Each level's difference, log ratio and log odds ratio, in rows."""
        data, risks = self.draw(np.random.default_rng(0), 1_000_000)
        found = []
        for level in range(1, len(risks)):
            of = {"total": data["x"], "exposed": level, "unexposed": 0}[self.standard]
            r0, r1 = risks[[0, level]].mean(axis=1, where=data["x"] == of)
            found.append([r1 - r0, np.log(r1 / r0), logit(r1) - logit(r0)])
        return np.array(found).T


def random_design(rng):
    """Half are trials, and half of those have a wrong model. A third have no effect."""
    levels, trial = rng.choice([2, 2, 3, 3, 4]), rng.random() < 0.5
    wrong, null = trial and rng.random() < 0.5, rng.random() < 1 / 3
    strata = int(rng.choice([1, 1, 2, 4, 10]))
    return Design(
        n=int(50 * 100 ** rng.random()),
        standard=str(rng.choice(["total", "exposed", "unexposed"])),
        shares=tuple(rng.choice([1, 1, 1, 2, 3, 5, 10], levels).tolist()),
        baseline=rng.uniform(-4, 2.5),
        effect=0.0 if null else rng.uniform(-1.5, 1.5),
        strength=rng.uniform(0, 1.8),
        confounding=0.0 if trial else rng.uniform(-1.5, 1.5),
        doses=tuple(rng.permutation(levels).tolist()),
        curve=wrong * rng.uniform(-0.8, 0.8),
        product=wrong * (not null) * rng.uniform(-2, 2),
        covariates=int(rng.choice([2, 2, 3, 5, 8])),
        skew=float(rng.choice([0, 0, 0.5, 1])),
        strata=strata,
        blocks=trial and strata > 1 and rng.random() < 0.5,
    )
