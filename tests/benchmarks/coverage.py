"""How often 95% limits miss the true effect with no caution. Prints Markdown tables.

python -m tests.benchmarks.coverage                  the grid, and some of its studies
python -m tests.benchmarks.coverage --random 100     random studies instead
python -m tests.benchmarks.coverage --wide 100       random, with very unequal strata
python -m tests.benchmarks.coverage --only Gart      the analyses with that name
"""

import argparse
import zlib
from dataclasses import dataclass, field

import numpy as np

import stratmodels as st
from stratmodels.results.stratified import fit_of
from tests.benchmarks import coverage_designs as designs

MAX_MISSED = 0.075
MAX_TRIALS = 10_000
ALL = ("or", "rr", "rd", "irr", "ird")


@dataclass(frozen=True)
class Analysis:
    name: str
    estimator: type
    measures: tuple = ALL
    options: dict = field(default_factory=dict)
    method: str | None = None
    # The standard deviation of the strata's log ratios.
    spread: float = 0.0
    # Slow estimators take every so-manyth study.
    every: int = 1

    def suits(self, study):
        if self.estimator is st.ExactUnconditional:
            return len(study.risk) == 1 and study.n1[0] + study.n0[0] <= 60
        if self.estimator is st.ConditionalMLE:
            return (study.n1 + study.n0).sum() <= 5000
        return True


def _random(name, spread, **options):
    return Analysis(name, st.RandomEffects, options=options, spread=spread)


def _average(weights, **options):
    name = ", ".join(["Weighted average", weights, *options.values()])
    return Analysis(name, st.WeightedAverage, options={"weights": weights, **options})


ANALYSES = [
    Analysis("Mantel-Haenszel", st.MantelHaenszel),
    Analysis("Mantel-Haenszel, Newcombe", st.MantelHaenszel, ("rd",), {}, "newcombe"),
    Analysis("Inverse variance", st.InverseVariance),
    Analysis("Inverse variance, drop", st.InverseVariance, ALL, {"zero_cells": "drop"}),
    _random("Random effects, no spread", 0.0),
    _random("Random effects", 0.4),
    _random("Random effects, Hartung-Knapp", 0.4, hartung_knapp=True),
    _random("Random effects, modified", 0.4, hartung_knapp="modified"),
    _average("equal"),
    _average("size", zero_cells="add"),
    _average("inverse-variance"),
    _average("mh"),
    Analysis("Standardized, exposed", st.Standardized),
    Analysis(
        "Standardized, unexposed", st.Standardized, ALL, {"standard": "unexposed"}
    ),
    Analysis("Gart-Nam", st.GartNam, ("rr",)),
    Analysis("Miettinen-Nurminen", st.MiettinenNurminen, ALL[1:], every=3),
    Analysis(
        "Miettinen-Nurminen, skew", st.MiettinenNurminen, ALL[1:], {}, "skew", every=3
    ),
    Analysis("Conditional", st.ConditionalMLE, ("or", "irr"), every=7),
    Analysis("Exact unconditional", st.ExactUnconditional, ("rr", "rd")),
]


@dataclass(frozen=True)
class Shares:
    """Shares of the trials. Having no limits counts as missing, except in `wrong`."""

    missed: float
    wrong: float
    cautioned: float
    missed_silently: float
    trials: int


def simulate(analysis, measure, study, trials, rng):
    """For each trial, whether it missed, had wrong limits, and had a caution."""
    effects = study.effects(measure, rng, trials, analysis.spread)
    tables, copies = _distinct(study.draw(measure, rng, trials, effects))
    res = analysis.estimator(tables, measure).fit(**analysis.options)
    lower, upper = res.conf_int(method=analysis.method, scale="effect").to_numpy().T
    # The `caution` column, without the cost of the frame's test of homogeneity.
    cautioned = fit_of(res).cautions(analysis.method) != ""
    refused = np.zeros(len(lower), dtype=bool)
    for failed, _ in fit_of(res).failures:
        refused |= failed
    truth = study.effect(measure)
    missed = ~((lower <= truth) & (truth <= upper)) & ~refused
    wrong = (truth < lower) | (upper < truth)
    return np.array([missed, wrong, cautioned]).repeat(copies, axis=1)


def _distinct(tables):
    """Each different trial once, since small studies repeat theirs."""
    t = fit_of(st.MantelHaenszel(tables).fit()).counts
    _, first, copies = np.unique(
        np.hstack([t.a, t.b]), axis=0, return_index=True, return_counts=True
    )
    build = st.Tables.from_rates if t.person_time else st.Tables.from_counts
    return build(*t.rows(first).arrays), copies


def measure_shares(analysis, measure, study, seed=0, most=MAX_TRIALS):
    """Add trials until the silent misses lie two standard errors under the bound."""
    key = f"{analysis.name} {measure} {study.name}"
    rng = np.random.default_rng([seed, zlib.crc32(key.encode())])
    found, trials = np.zeros((3, 0), dtype=bool), 0
    while True:
        more = simulate(analysis, measure, study, min(max(trials, 250), 2000), rng)
        missed, wrong, cautioned = found = np.hstack([found, more])
        silent, trials = (missed & ~cautioned).mean(), len(missed)
        error = np.sqrt(MAX_MISSED * (1 - MAX_MISSED) / trials)
        if trials >= most or silent < MAX_MISSED - 2 * error:
            return Shares(missed.mean(), wrong.mean(), cautioned.mean(), silent, trials)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def percent(share):
    return f"{100 * share:.1f}"


def print_overview(analyses, studies, seed):
    """A row for each analysis. Returns the cases that are over the bound."""
    head = ["cases", "worst miss", "worst silent miss", "cautioned where limits hold"]
    print_row("analysis", *head, "cautioned on ample data")
    print_row("---", *["---:"] * 5)
    over = []
    for analysis in analyses:
        chosen = [x for x in studies if analysis.suits(x)][:: analysis.every]
        found = {
            (measure, study): measure_shares(analysis, measure, study, seed)
            for measure in analysis.measures
            for study in chosen
        }
        if not found:
            continue
        holding = [x.cautioned for x in found.values() if x.missed <= 0.06]
        print_row(
            analysis.name,
            len(found),
            percent(max(x.wrong for x in found.values())),
            percent(max(x.missed_silently for x in found.values())),
            percent(np.mean(holding)) if holding else "",
            _on_ample_data(analysis, seed),
        )
        for (measure, study), x in found.items():
            if x.missed_silently > MAX_MISSED:
                case = f"{analysis.name}, {measure}, {study.name}"
                over.append(f"{case}: {percent(x.missed_silently)}")
    return over


def _on_ample_data(analysis, seed):
    if not analysis.suits(designs.AMPLE):
        return ""
    rng, study = np.random.default_rng(seed), designs.AMPLE
    shares = [
        simulate(analysis, x, study, 500, rng)[2].mean() for x in analysis.measures
    ]
    return percent(max(shares))


def print_examples(seed):
    """The misses of a risk ratio's limits, and in brackets those with no caution."""
    names = "Mantel-Haenszel", "Inverse variance", "Standardized, unexposed", "Gart-Nam"
    shown = [x for x in ANALYSES if x.name in (*names, "Miettinen-Nurminen")]
    print_row("study", *(x.name for x in shown))
    print_row("---", *["---:"] * len(shown))
    for study in designs.EXAMPLES:
        cells = []
        for analysis in shown:
            rng = np.random.default_rng(seed)
            missed, _, cautioned = simulate(analysis, "rr", study, 2000, rng)
            silent = (missed & ~cautioned).mean()
            cells.append(f"{percent(missed.mean())} ({percent(silent)})")
        print_row(study.name, *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--random", type=int, default=0)
    parser.add_argument("--wide", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="")
    args = parser.parse_args()
    drawn = designs.at_random(args.random, args.seed)
    drawn += designs.wide_at_random(args.wide, args.seed)
    studies = drawn or designs.grid()
    analyses = [x for x in ANALYSES if args.only in x.name]
    over = print_overview(analyses, studies, args.seed)
    print(f"\nOver {MAX_MISSED:.1%}: {len(over)}", *over, "", sep="\n")
    if not drawn and not args.only:
        print_examples(args.seed)


if __name__ == "__main__":
    main()
