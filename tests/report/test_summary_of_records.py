"""The summary and the plots show their records, with nothing fitted."""

import re

import numpy as np
import pandas as pd

from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.overview import Adjustment, Overview
from stratmodels.methods.counts import Counts, Statistic
from stratmodels.methods.measures import RISK_RATIO
from stratmodels.reading.design import Design
from stratmodels.report import plots
from stratmodels.report.style import PLAIN
from stratmodels.report.summary import summarize
from stratmodels.tables.tabulation import Tabulation

COUNTS = Counts(*np.array([[[4.0, 9]], [[10, 20]], [[2, 3]], [[10, 20]]]))
TABLES = Tabulation.of(COUNTS, pd.Index(["a", "b"], name="site"), Design())


def test_the_summary_prints_its_record_and_not_the_counts_own_estimate():
    figures, one = np.array([[7.0, 5.0, 9.5]]), np.ones(1)
    rows = Rows(
        pd.Index(["x"]), 0.1, "made-up", np.log(figures), figures, one, one, one
    )
    found = Statistic(3 * one, 2 * one, 0.125 * one, np.array([""]), 14 * one)
    test = NamedTest(found, None, "f", "Some test", "nothing")
    adjustment = Adjustment(
        "Some", RISK_RATIO, TABLES, rows, 3.5 * one, 100 * one, test
    )
    groups = pd.DataFrame(
        {"events": [5, 13], "n": 30, "risk": [0.25, 0.5], "lower": 0.1, "upper": 0.6},
        pd.Index(["unexposed", "exposed"], name="exposure"),
    )
    overview = Overview(adjustment, 2, [test], groups, crude=figures / 2)
    text = str(summarize(overview, 20))
    for line in (
        r"Adjusted +7.00 +5.00 +9.50 +\+100.0%",
        r"Crude +3.50 +2.50 +4.75",
        r"exposed +13 +30 +50.0%",
        r"Some test +3.00 +2, 14 +0.125",
    ):
        assert re.search(f"(?m)^{line}", text), line


def test_the_plots_draw_their_records():
    effect = plots.Effect("x", RISK_RATIO, 3.0)
    (ax,) = plots.labbe(TABLES, 0, effect, None, PLAIN).axes
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(y, 3 * x)
    curve = plots.Curve(np.arange(3.0), np.array([0.1, 1, 0.2]), 0.3, "made-up", 2, 5)
    (ax,) = plots.pvalue_function(effect, curve, None, PLAIN).axes
    np.testing.assert_allclose(
        ax.lines[0].get_data(), [np.exp([0, 1, 2]), curve.pvalues]
    )
