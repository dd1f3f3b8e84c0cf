"""Facts are for a paper's reader: whole sentences, with no Python in them."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.messages import fact_of
from stratmodels.report import canvas
from stratmodels.report.blocks import Sentences
from stratmodels.report.styled import in_style

pytestmark = pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")

FOR_READERS = st.Style(notes="reader")
PYTHON = re.compile(
    r"(?<!chi2)(?<!sqrt)(?<=\w)\(|\w=|`|\b(st|pd|np)\.|\b[a-z]+_[a-z]+"
    r"|\b(?!Mc)[A-Z][a-z]+[A-Z]|\b[Uu]se (Standardized|Interaction|SMR)"
    r"|\. (Use|Pass|Fit|See|Report|Check) "
)


def subjects(n, strata, risk):
    rng = np.random.default_rng(n + strata)
    return pd.DataFrame(
        {
            "y": rng.binomial(1, risk, n),
            "x": rng.binomial(1, 0.5, n),
            "z": rng.binomial(1, 0.4, n),
            "s": np.arange(n) % strata,
            "t": rng.uniform(0.5, 2, n),
            "site": rng.integers(0, 6, n),
        }
    )


PLAIN = subjects(240, 4, 0.3)
AWKWARD = {
    "sparse": subjects(60, 6, 0.1),
    "pairs": subjects(60, 30, 0.5).assign(y=np.arange(60) // 30),
    "tiny strata": subjects(150, 50, 0.5),
    "no exposed events": PLAIN.assign(y=PLAIN.y * (1 - PLAIN.x)),
    "no events": PLAIN.assign(y=0),
    "opposite effects": PLAIN.assign(y=(PLAIN.x + PLAIN.s + (PLAIN.site == 0)) % 2),
    "one group in a stratum": PLAIN.assign(x=PLAIN.x * (PLAIN.s > 0)),
    "three levels": PLAIN.assign(x=np.array(["b", "c", "d"])[PLAIN.site % 3]),
    "untidy": PLAIN.assign(
        s=np.array(["a", "A", "NA", None])[PLAIN.s], y=PLAIN.y.mask(PLAIN.site == 0)
    ),
}


def fitted(estimator, data, formula="y ~ x | s", fit=None, **options):
    return estimator.from_formula(formula, data, **options).fit(**fit or {})


RATES = {"person_time": "t"}
ANALYSES = {
    name: partial(fitted, getattr(st, name))
    for name in (
        *("MantelHaenszel", "InverseVariance", "RandomEffects", "ConditionalMLE"),
        *("GartNam", "MiettinenNurminen", "Standardized", "WeightedAverage"),
    )
} | {
    "unconditional": lambda data: fitted(st.ExactUnconditional, data[:16], "y ~ x"),
    "joint": partial(fitted, st.ConditionalMLE, fit={"joint": True}),
    "groups": partial(fitted, st.Standardized, by="z"),
    "rates": partial(fitted, st.MantelHaenszel, **RATES),
    "survey": partial(fitted, st.MantelHaenszel, survey=st.Survey(weights="t")),
    "clusters": partial(
        fitted, st.MantelHaenszel, by="z", survey=st.Survey(clusters="site")
    ),
    "Ordinal": partial(fitted, st.Ordinal),
    "Interaction": partial(fitted, st.Interaction, formula="y ~ x * z | s"),
    "SMR": lambda data: st.SMR.from_formula("y ~ x | s", data, **RATES).fit("total"),
    "AdjustedRates": lambda data: st.AdjustedRates.from_formula(
        "y ~ x | s", data, **RATES
    ).fit("total"),
    "screen": lambda data: st.screen("y ~ {} | s", data, ["x", "z"], measure="rr"),
    "subgroups": lambda data: st.subgroups("y ~ x | s", data, ["z", "site"]),
}


def messages(res):
    for block in res.summary()._blocks:
        if isinstance(block, Sentences):
            yield from block.items


@pytest.mark.parametrize("name", ANALYSES)
def test_no_fact_holds_python(name):
    said = set()
    for data in AWKWARD.values():
        try:
            res = ANALYSES[name](data)
        except st.StratModelsError:
            continue
        # A table's footnotes are written twice, for the analyst and for the reader.
        said |= {(str(x), fact_of(in_style(x, FOR_READERS))) for x in messages(res)}
    assert any(text != fact for text, fact in said), "the data drew no advice"
    facts = {fact for _, fact in said if fact}
    wrong = [x for x in facts if PYTHON.search(x) or not x.endswith(".")]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "name",
    [
        "InverseVariance",
        "groups",
        "AdjustedRates",
        "Interaction",
        "screen",
        "subgroups",
    ],
)
def test_facts_reach_the_footers_of_plots(name, monkeypatch):
    plt = pytest.importorskip("matplotlib.pyplot")
    written, wrapped = [], canvas.wrapped

    def recorded(text, *sizes):
        written.append(fact_of(text))
        return wrapped(text, *sizes)

    monkeypatch.setattr(canvas, "wrapped", recorded)
    plt.close(ANALYSES[name](AWKWARD["sparse"]).plot_forest())
    footers = [x for x in written if x.endswith(".")]
    assert footers
    wrong = [x for x in footers if PYTHON.search(x)]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "text", ["Use fit().", "Pass by=.", "GartNam has limits.", "Too few. Use RERI."]
)
def test_python_and_advice_are_recognized(text):
    assert PYTHON.search(text)
