"""Plots show the results' own figures, with no text clipped or overlapping."""

import itertools

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import stratmodels as st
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


def texts(figure):
    figure.draw_without_rendering()
    unseen = set()
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = axis.get_major_ticks()
        unseen |= {tick.label1 for tick in ticks if not low <= tick.get_loc() <= high}
        unseen |= {tick.label1 for tick in axis.majorTicks[len(ticks) :]}
    found = figure.findobj(Text)
    return [x for x in found if x.get_text() and x.get_visible() and x not in unseen]


def check_layout(figure):
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts(figure)]
    for name, box in boxes:
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), name
    for (one, box), (other, second) in itertools.combinations(boxes, 2):
        assert not box.overlaps(second), (one, other)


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
