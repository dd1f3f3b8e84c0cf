"""The forest plot, drawn from records that no model was fitted for."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies
from matplotlib import pyplot

import stratmodels as st
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.lines import compose
from stratmodels.report.forest_plot.record import Forest, Options
from tests.report.layout import check_layout, prose, strings

COUNTS = {"events_exposed": 3, "n_exposed": 20, "events_unexposed": 1, "n_unexposed": 9}
GROUPS = [("sex", "F"), ("sex", "M"), ("age", "young"), ("age", "old")]


def forest(index, effect, record=(), **columns):
    effect = np.array(effect, dtype=float)
    data = {"effect": effect, "lower": effect / 2, "upper": effect * 2}
    rows = pd.DataFrame({**data, **COUNTS, **columns}, index=pd.Index(index))
    return Forest(rows, True, "Odds ratio", "95%", **dict(record))


def page(record, **options):
    return compose(record, Options.checked(options, record.is_ratio))


def labels(record, **options):
    return ["-" * line.depth + line.label for line in page(record, **options).lines]


def marked(ax, marker):
    return [x.get_xdata()[0] for x in ax.lines if x.get_marker() == marker]


def test_subgroups_are_indented_under_headings_that_carry_their_pvalue():
    record = forest(GROUPS, [1, 2, 3, 4], interaction_pvalue=[0.5, 0.5, 0.02, 0.02])
    assert labels(record) == ["sex", "-F", "-M", "age", "-young", "-old"]
    cells = [x.right[0] for x in page(record, columns="interaction_pvalue").lines]
    assert cells == ["0.500", "", "", "0.0200", "", ""]


def test_doses_get_a_reference_row_with_its_own_counts():
    lines = page(forest(GROUPS, [1, 2, 3, 4], reference="Placebo")).lines
    assert [x.label for x in lines[:4]] == ["sex", "Placebo", "F", "M"]
    assert (lines[1].left, lines[1].right) == (["1/9"], ["1 (reference)"])
    assert lines[2].left == ["3/20"] and lines[5].label == "Placebo"


@pytest.mark.parametrize(
    ("sort", "expected"),
    [
        ("effect", "all age -old -young sex -F -M"),
        ("-effect", "all age -young -old sex -M -F"),
        ("pvalue", "all sex -M -F age -young -old"),
        ("size", "all sex -F -M age -old -young"),
        ("label", "all age -old -young sex -F -M"),
    ],
)
def test_sorting_keeps_rows_under_their_headings(sort, expected):
    record = forest(
        [("all", ""), *GROUPS],
        [3, 2, 3, 9, 1],
        pvalue=[0.9, np.nan, 0.01, 0.1, 0.2],
        n_exposed=[5, 90, 10, 20, 30],
        mark=["diamond", *["square"] * 4],
    )
    assert labels(record, sort=sort) == expected.split()


def test_sorting_leaves_doses_in_order():
    record = forest(GROUPS, [2, 3, 9, 1], {"doses": True})
    assert labels(record, sort="effect") == ["age", "-young", "-old", "sex", "-F", "-M"]


def test_the_strongest_evidence_is_kept_and_the_plot_says_so():
    record = forest(list("abcde"), [2] * 5, pvalue=[0.5, np.nan, 0.2, 0.9, 1e-4])
    cut = page(record, max_rows=2)
    assert [line.label for line in cut.lines] == ["c", "e"]
    assert "of 5, are drawn" in cut.footer[0] and "strongest" in cut.footer[0]
    assert page(record, max_rows=2, footer=False).header.label == "(2 of 5)"


def test_without_pvalues_the_limits_decide():
    record = forest(
        list("abcde"),
        [1.1, 0.1, np.inf, 50, np.inf],
        lower=[0.5, 0.05, 3, 0.1, 0.2],
        upper=[2, 0.2, np.inf, 900, np.inf],
    )
    assert labels(record, max_rows=2) == ["b", "c"]


def test_rows_that_belong_together_are_cut_together():
    record = forest(GROUPS, [2] * 4, {"together": True}, pvalue=[0.1, 0.2, 0.9, 0.01])
    assert labels(record, max_rows=3) == ["age", "-young", "-old"]
    assert labels(record, max_rows=1) == ["age", "-old"]


@given(strategies.permutations(range(1, 9)))
def test_strata_are_chosen_by_size_whatever_their_results(results):
    record = forest(
        [*"abcdefgh", "Adjusted"],
        [*results, 2],
        {"strata": True},
        n_exposed=[10, 80, 20, 70, 30, 60, 40, 900, 999],
        n_unexposed=[9] * 7 + [0, 99],
        pvalue=[*np.divide(results, 10), 0.5],
        weight_percent=[*results, np.nan],
        mark=["square"] * 8 + ["diamond"],
    )
    assert labels(record, max_rows=3) == ["b", "d", "f", "Adjusted"]
    assert "by size" in page(record, max_rows=3).footer[0]


def test_cautions_stand_under_the_plot_once_each():
    record = forest(list("abc"), [1, 2, 3], caution=["Few events.", "", "Few events."])
    figure = draw_forest(record, {})
    assert strings(figure).count("(a)") == 2 and prose(figure).count("Few events") == 1
    assert "(a)" not in prose(draw_forest(record, {"footer": False}))
    many = page(forest(range(9), [1] * 9, caution=list("123456789")))
    assert many.footer[-1].startswith("(*) 3 rows") and "(*)" in many.lines[-1].right


def test_the_user_sets_the_axis_and_the_columns():
    record = forest(list("ab"), [1, 40], {"exposed": "Drug"}, risk_exposed=0.15)
    options = {"xlim": (0.6, 5), "xticks": [1, 3, 9], "xlabel": "OR", "title": "Fig"}
    options |= {"directions": ("Good", "Bad"), "columns": ["counts", "risks"]}
    figure = draw_forest(record, options)
    ax = figure.axes[0]
    assert ax.get_xlim() == (0.6, 5) and list(ax.get_xticks()) == [1, 3]
    assert (marked(ax, "<"), marked(ax, ">"), marked(ax, "s")) == ([0.6], [5], [1])
    wanted = {"Drug\nevents/n (%)", "3/20 (15.0)", "← Good", "Bad →", "Fig"}
    assert wanted <= set(strings(figure)) and "Estimate" not in prose(figure)
    assert ax.get_xlabel() == "OR"
    check_layout(figure)


def test_shared_axes_cut_nothing_off_without_an_arrow():
    figure, (top, bottom) = pyplot.subplots(2, sharex=True, sharey=True, figsize=(8, 6))
    draw_forest(forest(list("abc"), [20, 30, 40]), {}, top)
    draw_forest(forest(["d"], [0.1]), {}, bottom)
    low, high = top.get_xlim()
    assert low < 0.05 and high > 80 and marked(top, "s") == [20, 30, 40]
    check_layout(figure)
    bottom.set_xlim(0.08, 35)
    assert marked(top, ">") == [35] * 3 and marked(top, "s") == [20, 30]
    assert marked(bottom, "<") == [0.08]
    with pytest.raises(st.StratModelsError, match="sharex=False"):
        draw_forest(Forest(forest(["d"], [1]).rows, False, ""), {}, bottom)


@pytest.mark.parametrize("size", [None, (6, 3), (4, 2)])
def test_large_totals_and_long_labels_do_not_collide(size):
    record = forest(
        [("A HEADING THAT IS VERY LONG " * 3, "W" * 50), ("b", "c")],
        [1.00372, 1.004],
        {"footer": ("word " * 90,), "exposed": "Xanomeline High Dose"},
        lower=1.0031,
        upper=1.0049,
        **dict.fromkeys(COUNTS, 123_456_789_012),
        caution="Take care. " * 20,
    )
    ax = size and pyplot.subplots(figsize=size, dpi=200)[1]
    figure = draw_forest(record, {"directions": ("Favours the new drug",) * 2}, ax)
    check_layout(figure)


def test_figures_save_and_pickle():
    figure = draw_forest(forest(["a"], [np.nan]), {"directions": ("x", "y")})
    for kind in ("svg", "pdf"):
        pickle.loads(pickle.dumps(figure)).savefig(io.BytesIO(), format=kind)
    assert "no estimate" in strings(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sorted": True}, "Did you mean 'sort'"),
        ({"sort": True}, "'-effect'"),
        ({"max_rows": 0}, "1 or more"),
        ({"max_rows": None}, "at most 1,000 rows"),
        ({"columns": ["weight"]}, "'counts', 'effect'"),
        ({"xlim": (0, 5)}, "above 0"),
        ({"xlim": (5, 1)}, "increasing"),
        ({"xlim": (1, 2, 3)}, "low, high"),
        ({"xticks": 3}, "increasing"),
        ({"directions": "ab"}, "left and the right"),
        ({"footer": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused_before_a_figure_is_made(options, message):
    with pytest.raises(st.StratModelsError, match=message):
        draw_forest(forest(range(1001), [1] * 1001), options)
    assert not pyplot.get_fignums()
