"""Plots show the results' own figures, with no text clipped or overlapping."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import stratmodels as st
from tests.report.layout import check_layout, prose, strings
from tests.report.layout import visible_texts as texts
from tests.samples import cohort, from_rows

OC = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
LABELS = ["<b>x</b>", "a_b, 5% & $x^$", "a very long label that goes on and on " * 3]


def many(size):
    events = np.random.default_rng(0).binomial(30, [[0.4], [0.2]], (2, size))
    return st.MantelHaenszel(st.Tables.from_counts(events[0], 30, events[1], 30)).fit()


FITS = {
    "two": many(2),
    "forty": many(40),
    "hundreds": many(500),
    "labels": st.RandomEffects(
        from_rows([[4, 9, 1, 9], [2, 9, 3, 8], [0, 5, 2, 7]], labels=LABELS)
    ).fit(),
    "zeros": st.GartNam(st.datasets.tables("piglet_mortality")).fit(),
    "rates": st.MantelHaenszel(st.datasets.tables("british_doctors"), "ird").fit(),
    "groups": st.MantelHaenszel.from_formula("y ~ C(dose) | s", cohort(), by="g").fit(),
}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("plot", ["plot_forest", "plot_labbe", "plot_pvalue_function"])
def test_nothing_overlaps_or_is_clipped(name, plot):
    res = FITS[name]
    several = name == "groups" and plot != "plot_forest"
    options = {"comparison": res.params.index[1]} if several else {}
    check_layout(getattr(res, plot)(**options))


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_plots_stay_within_the_callers_axes(layout):
    figure, (top, bottom) = pyplot.subplots(2, figsize=(8, 8), layout=layout)
    assert OC.plot_forest(ax=top) is OC.plot_pvalue_function(ax=bottom) is figure
    check_layout(figure)


def test_the_forest_plot_shows_the_results():
    figure = OC.plot_forest()
    ax, shown = figure.axes[0], [text.get_text() for text in texts(figure)]
    assert {"4/66", "3.99 (2.33 to 6.83)", "Crude", "1", "10"} <= set(shown)
    assert ax.get_xscale() == "log" and any("Breslow-Day" in text for text in shown)
    squares = [line for line in ax.lines if line.get_marker() == "s"]
    frame = OC.strata_frame()
    np.testing.assert_allclose([x.get_xdata()[0] for x in squares], frame["effect"])
    areas = np.array([x.get_markersize() ** 2 for x in squares])
    np.testing.assert_allclose(100 * areas / areas.sum(), frame["weight_percent"])
    for diamond, res in zip(ax.patches, (OC, OC.crude), strict=True):
        corners = diamond.get_xy()[[0, 2], 0]
        np.testing.assert_allclose(corners, res.conf_int(scale="effect").iloc[0])


def test_arrows_and_the_cut_are_shown():
    assert any(
        line.get_marker() == "<" for line in FITS["zeros"].plot_forest().axes[0].lines
    )
    assert any(
        "of 500, are drawn" in x.get_text()
        for x in texts(FITS["hundreds"].plot_forest())
    )


def test_labels_are_not_mathtext():
    for figure in (FITS["labels"].plot_forest(), FITS["labels"].plot_labbe()):
        (label,) = [text for text in texts(figure) if text.get_text() == LABELS[1]]
        assert not label.get_parse_math()


def test_the_pvalue_function_passes_through_the_limits_and_the_pvalue():
    res = st.ConditionalMLE(st.datasets.tables("migraine")).fit()
    x, pvalues = res.plot_pvalue_function().axes[0].lines[0].get_data()
    points = [1, *res.conf_int(scale="effect").iloc[0]]
    np.testing.assert_allclose(
        np.interp(points, x, pvalues), [res.pvalues.iloc[0], 0.05, 0.05]
    )


def test_labbe_points_are_the_risks():
    points = OC.plot_labbe().axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(points[0], [2 / 226, 4 / 66])


@pytest.mark.parametrize("flipped", [False, True])
def test_the_bars_add_up_to_the_ratios(flipped):
    data = cohort().assign(a=lambda d: d["a"] ^ flipped)
    res = st.Interaction.from_formula("y ~ a * b | s", data).fit()
    figure = res.plot_interaction()
    heights = np.reshape([bar.get_height() for bar in figure.axes[0].patches], (4, 4))
    np.testing.assert_allclose(heights.sum(axis=0), [1, *res.effect.iloc[:3]])
    assert heights[3, 3] == pytest.approx(res.effect["RERI"])
    check_layout(figure)


def test_the_one_signal_among_many_comparisons_is_drawn():
    rows = [(f"rare {i}", "placebo", 1) for i in range(60)]
    rows += [(f"rare {i}", "drug", 0) for i in range(60)]
    rows += [("itch", "placebo", 8), ("itch", "drug", 26)]
    rows += [("z", "placebo", 0), ("z", "drug", 20)]
    data = pd.DataFrame(rows, columns=["term", "arm", "y"]).assign(n=85)
    for estimator in (st.MiettinenNurminen, st.MantelHaenszel):
        res = estimator.from_formula("y ~ arm", data, trials="n", by="term").fit()
        shown = strings(res.plot_forest())
        assert {"itch", "z", "drug\nevents/n", "placebo\nevents/n"} <= set(shown)


def test_the_strata_drawn_are_the_largest_and_not_those_of_most_weight():
    rng = np.random.default_rng(10)
    n = rng.permutation(np.arange(20, 100))
    tables = st.Tables.from_counts(
        rng.binomial(n, 1 / 3), n, rng.binomial(n, 0.2), n, [f"n={x}" for x in n]
    )
    shown = strings(st.MantelHaenszel(tables).fit().plot_forest())
    assert {x for x in shown if x[:2] == "n="} == {f"n={x}" for x in range(40, 100)}


def test_doses_have_plain_labels_in_order_below_their_reference():
    data = {"arm": ["10 mg", "5 mg", "Placebo"], "y": [30, 20, 10], "n": [90, 80, 70]}
    figure = (
        st.MantelHaenszel.from_formula("y ~ arm", data, trials="n").fit().plot_forest()
    )
    assert strings(figure)[:8] == [
        *("arm", "Placebo", "5 mg", "10 mg"),
        *("events/n", "10/70", "20/80", "30/90"),
    ]
    assert "1 (reference)" in strings(figure) and "[T." not in prose(figure)


def test_the_cautions_of_a_fit_stand_under_its_plot():
    res = st.MantelHaenszel(st.Tables.from_counts([2, 1], 20, [1, 1], 20)).fit()
    caution = res.summary_frame()["caution"].iloc[0]
    assert caution and caution in prose(res.plot_forest(style=st.Style(notes="all")))


def test_the_note_on_a_test_stands_with_its_pvalue():
    res = st.MantelHaenszel(
        st.Tables.from_counts([2, 1, 4], 8, [1, 1, 2], 8), "rd"
    ).fit()
    note = res.test_homogeneity().note
    assert note and note in prose(res.plot_forest(style=st.Style(notes="all")))


@pytest.mark.filterwarnings("ignore::stratmodels.DataWarning")
@pytest.mark.parametrize("over_time", [False, True])
@pytest.mark.parametrize(
    ("last", "legend"),
    [([2, 3, 1], "Few events"), ([210, 330, np.nan], "Has a caution")],
)
def test_hollow_rates_are_put_down_to_few_events_only_if_so(last, legend, over_time):
    data = {"year": np.repeat([2000, 2001, 2002], 3), "age": list("abc") * 3}
    data |= {"deaths": [200, 310, 405, 190, 325, 440, *last], "pop": range(9001, 9010)}
    data = pd.DataFrame(data)
    # The last year's blank cell has a twin, so the year keeps a rate.
    data = pd.concat([data, data.tail(1).assign(deaths=1, pop=5000)], ignore_index=True)
    model = st.AdjustedRates.from_formula(
        "deaths ~ year | age", data, person_time="pop"
    )
    figure = model.fit("total").plot_rates(over_time=over_time)
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert {"Few events", "Has a caution"} & set(labels) == {legend}
    pyplot.close(figure)
