"""`compare` counts the subjects of each fit, and says where the fits differ."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.genmod.families import Binomial, Poisson

import stratmodels as st
from stratmodels.analyses import agreement
from tests.samples import cohort

DATA = cohort(600).assign(
    bmi=lambda x: x["age"].where(x.index % 2 == 0), w=lambda x: 0.5 + x["age"] / 70
)
CELLS = (
    DATA.groupby(["a", "s"], as_index=False)
    .agg(y=("y", "sum"), n=("y", "size"), t=("t", "sum"))
    .assign(well=lambda x: x["n"] - x["y"])
)
PATTERNS = DATA.groupby(["a", "s", "y"], as_index=False).size()


def ours(formula="y ~ a | s", data=DATA, **options):
    return st.MantelHaenszel.from_formula(formula, data, **options).fit()


def test_half_the_subjects_lost_to_a_covariate():
    fits = {"MH": ours(), "BMI": smf.logit("y ~ a + bmi", DATA).fit(disp=0)}
    with pytest.warns(st.DataWarning, match="600 subjects in 'MH', 300 subjects in"):
        frame = st.compare(fits)
    assert list(frame)[-2:] == ["pvalue", "nobs"] and list(frame["nobs"]) == [600, 300]


@pytest.mark.parametrize(
    "fit",
    [
        lambda: smf.glm("y + well ~ a", CELLS, family=Binomial()).fit(),
        lambda: smf.glm(
            "I(y / n) ~ a", CELLS, family=Binomial(), var_weights=CELLS.n
        ).fit(),
        lambda: smf.glm(
            "y ~ a", PATTERNS, family=Binomial(), freq_weights=PATTERNS["size"]
        ).fit(),
        lambda: smf.glm(
            "y ~ a", PATTERNS, family=Binomial(), var_weights=PATTERNS["size"]
        ).fit(),
        lambda: smf.glm("y ~ a", DATA, family=Binomial(), var_weights=DATA.w).fit(),
        lambda: smf.glm("y ~ a", DATA, family=Binomial(), freq_weights=DATA.w).fit(),
        lambda: smf.gee("y ~ a", DATA.index // 6, DATA, family=Binomial()).fit(),
        lambda: smf.wls("y ~ a", DATA, weights=DATA.w).fit(),
        lambda: smf.phreg("t ~ a", DATA, status="y").fit(),
        # statsmodels' own nobs lacks the sets without a case or a control.
        lambda: ConditionalLogit(DATA.y, DATA[["a"]], groups=DATA.index // 3).fit(),
    ],
)
def test_grouped_and_weighted_fits_count_their_subjects(fit):
    assert st.compare([ours(), fit()])["nobs"].tolist() == [600, 600]


def test_person_time_counts_events():
    res, events = ours(person_time="t"), DATA["y"].sum()
    fits = [
        res,
        res.fit_glm(),
        smf.poisson("y ~ a", DATA, exposure=DATA["t"]).fit(disp=0),
        smf.glm("y ~ a", CELLS, family=Poisson(), offset=np.log(CELLS["t"])).fit(),
        smf.glm("I(y / t) ~ a", CELLS, family=Poisson(), var_weights=CELLS["t"]).fit(),
        smf.phreg("t ~ a", DATA, status="y").fit(),
        ours(),
    ]
    assert st.compare(fits)["nobs"].tolist() == [events] * 5 + [600] * 2
    with pytest.warns(st.DataWarning, match=f"{events} events in"):
        st.compare([res, smf.phreg("t ~ a + bmi", DATA, status="y").fit()])


@pytest.mark.parametrize("measure", ["or", "rr"])
@pytest.mark.parametrize("exposure", ["a", "C(dose)"])
def test_strata_that_our_glm_leaves_out_raise_no_alarm(measure, exposure):
    data = DATA.assign(y=DATA["y"] * (DATA["s"] != DATA["s"].min()))
    res = ours(f"y ~ {exposure} | s", data, measure=measure)
    assert set(st.compare([res, res.fit_glm()])["nobs"]) == {600}


@pytest.mark.parametrize(
    ("model", "naive", "robust"),
    [
        (lambda: smf.glm("y ~ a", DATA, family=Poisson()), {}, {"cov_type": "HC0"}),
        (
            lambda: smf.poisson("y ~ a", DATA),
            {"disp": 0},
            {"cov_type": "HC1", "disp": 0},
        ),
        (
            lambda: smf.gee("y ~ a", DATA.index // 6, DATA, family=Poisson()),
            {"cov_type": "naive"},
            {},
        ),
    ],
)
def test_a_poisson_risk_ratio_needs_robust_errors(model, naive, robust):
    fits = [ours(measure="rr"), model().fit(**naive), model().fit(**robust)]
    with pytest.warns(st.InferenceWarning, match="no robust errors"):
        frame = st.compare(fits)
    assert (frame["caution"] != "").tolist() == [False, True, False]
    assert list(frame)[-2:] == ["caution", "nobs"]


@pytest.mark.parametrize(
    "fits",
    [
        lambda: [ours(), ours(event=0)],
        lambda: [ours("y + well ~ a", CELLS), ours("well + y ~ a", CELLS)],
    ],
)
def test_our_own_fits_with_opposite_events(fits):
    with pytest.warns(st.InferenceWarning, match="as the event and another"):
        frame = st.compare(fits())
    assert frame["effect"].prod() == pytest.approx(1)
    assert (frame["caution"] != "").tolist() == [False, True]


def test_other_outcomes_and_spellings_are_not_opposites():
    fits = [ours(), ours("b ~ a | s"), ours(data=DATA.assign(y=DATA["y"] == 1))]
    assert "caution" not in st.compare(fits)


@pytest.mark.parametrize(
    ("one", "other", "opposite"),
    [
        (0.3, 0.719, True),
        (0.3, 0.721, False),
        (0.449, 0.551, True),
        (0.451, 0.549, False),
    ],
)
def test_shares_of_events_on_each_side_of_their_bounds(one, other, opposite):
    assert agreement._are_complements(one, other) == opposite


def test_a_table_of_analyses_gives_the_rows_of_its_fits():
    data = DATA.assign(fat=(DATA["bmi"] > 50).where(DATA["bmi"].notna()), same=1)
    with pytest.warns(st.DataWarning, match="missing"):
        table = st.screen("y ~ {} | s", data, ["a", "C(dose)", "fat", "same"])
    frame, expected = st.compare([table]), table.to_frame()
    np.testing.assert_array_equal(frame["upper"], expected["upper"])
    assert frame["nobs"].tolist() == [600, 600, 600, 300, 0]
    assert "only one level" in frame["caution"].iloc[-1]
    with pytest.warns(st.DataWarning, match="300 subjects in 'Mantel-Haenszel', 600"):
        st.compare([table, smf.logit("y ~ a", data).fit(disp=0)])


def test_rows_of_other_tables_say_which_fit_they_are():
    outcomes = st.screen("{} ~ a", DATA, ["y", "b"])
    assert st.compare([outcomes])["term"].tolist() == [("y", "a"), ("b", "a")]
    subgroups = st.subgroups("y ~ a", DATA, ["b"])
    assert st.compare([subgroups])["term"].tolist() == ["a", ("b", 0), ("b", 1)]


def test_sizes_of_one_row_are_not_given_as_those_of_a_whole_table():
    data = DATA.assign(b=DATA["b"].where(DATA.index >= 10))
    table = st.screen("y ~ {} | s", data, ["a", "b"])
    full = smf.logit("y ~ a + b", data).fit(disp=0)
    with pytest.warns(st.DataWarning, match="one row has 600 subjects in 'MH', 590"):
        st.compare({"MH": table, "Full": full})
