"""Each bound of regression standardization, from both sides."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.estimators.covariates import cautions, matrix
from tests.estimators.test_covariates import BIRTHS


def fit(data, formula="y ~ x", options=(), **more):
    model = st.RegressionStandardized.from_formula(formula, data, **more)
    return model.fit(**dict(options))


def caution(*arguments, **more):
    return fit(*arguments, **more).summary_frame()["caution"].iloc[0]


@pytest.mark.parametrize("short", [0, 1])
@pytest.mark.parametrize(
    "survey, least",
    [
        (None, cautions.MIN_EVENTS_PER_PARAMETER),
        (st.Survey(), cautions.MIN_SURVEY_EVENTS_PER_PARAMETER),
    ],
)
def test_events_for_each_parameter(survey, least, short):
    events = np.full(4, least)
    events[0] -= short
    data = {"x": [0, 1, 0, 1], "z": [0, 0, 1, 1], "y": events}
    rows = pd.DataFrame(data).loc[np.repeat(range(4), 90)]
    rows["y"] = np.tile(range(90), 4) < rows["y"]
    said = caution(rows, covariates="x * z", survey=survey)
    assert ("for each parameter" in said) == bool(short)


@pytest.mark.parametrize("short", [0, 1])
def test_events_in_a_group(short):
    data = {"x": [0, 1], "y": [40, cautions.MIN_EVENTS_IN_GROUP - short], "n": [90] * 2}
    assert ("A group has fewer" in caution(data, trials="n")) == bool(short)


@pytest.mark.parametrize("lonely, expected", [(49, False), (51, True)])
def test_the_share_of_the_standard_without_like_subjects(lonely, expected):
    data = {"x": [0, 1, 0], "z": [0, 0, 1], "y": [90, 120, 20]}
    more = {"covariates": "z", "trials": [500 - lonely, 500, lonely]}
    assert ("overlap poorly: 5%" in caution(data, **more)) == expected
    assert caution(data, options={"standard": "exposed"}, **more) == ""


@pytest.mark.parametrize("exposed, expected", [(51, False), (49, True)])
def test_how_rare_a_group_must_be(exposed, expected):
    data = {"x": [0, 1, 0, 1], "z": [0, 0, 1, 1], "y": [300, 10, 200, 600]}
    sizes = [1000 - exposed, exposed, 1000 + exposed, 2000 - exposed]
    assert ("overlap" in caution(data, covariates="z", trials=sizes)) == expected


@pytest.mark.parametrize("events, expected", [(140, False), (240, True)])
def test_a_variance_that_ignores_how_the_effect_varies(events, expected):
    data = {"x": [0, 1, 0, 1], "z": [0, 0, 1, 1], "y": [100, events, events, 100]}
    more = {"covariates": "x * z", "trials": [300] * 4, "measure": "rd"}
    said = caution(data, options={"cov_type": "delta"}, **more)
    assert ("smaller here than the default" in said) == expected


@pytest.mark.parametrize("clusters, expected", [(27, False), (26, True)])
def test_parameters_for_each_cluster(clusters, expected):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(clusters, 2)), columns=["a", "b"])
    data = data.assign(x=data.index % 2, y=rng.integers(8, 20, clusters), n=40)
    survey = st.Survey(clusters=data.index.to_numpy())
    said = caution(data, covariates="a + b", trials="n", survey=survey)
    assert ("mainly between clusters" in said) == expected


@pytest.mark.parametrize("events, expected", [(10, False), (3, True)])
def test_sparse_strata_make_homogeneity_doubtful(events, expected):
    data = {"x": [0, 1, 0, 1], "s": [0, 0, 1, 1], "y": [30, 40, events, events]}
    test = fit(data, "y ~ x | s", trials=[90] * 4).test_homogeneity()
    assert ("unreliable" in test.note) == expected


@pytest.mark.parametrize("marked, expected", [(10, False), (11, True)])
def test_how_many_subjects_show_a_hidden_product(marked, expected):
    data = pd.DataFrame({"x": [0, 1, 0, 1], "z": [0, 0, 1, 1], "y": [30, 40, 4, 5]})
    data["both"] = data["x"] * data["z"]
    more = {"covariates": "z + both", "trials": [200, 200, marked, marked]}
    if expected:
        with pytest.raises(st.StratModelsError, match="determine 'both'"):
            fit(data, **more)
    else:
        assert fit(data, **more).bse.notna().all()


@pytest.mark.parametrize("clusters, expected", [(8, False), (7, True)])
def test_few_clusters_make_homogeneity_doubtful(clusters, expected):
    each = np.arange(4 * clusters)
    data = {"x": each % 2, "s": each // 2 % 2, "y": 10 + each % 7}
    more = {"trials": [40] * len(each), "survey": st.Survey(clusters=each)}
    test = fit(data, "y ~ x | s", **more).test_homogeneity()
    assert ("few clusters" in test.note) == expected


def test_the_size_of_a_model():
    matrix.check_size(
        matrix.MAX_PARAMETERS, matrix.MAX_ENTRIES // matrix.MAX_PARAMETERS
    )
    with pytest.raises(st.StratModelsError, match="501 parameters"):
        matrix.check_size(matrix.MAX_PARAMETERS + 1, 1)
    with pytest.raises(st.StratModelsError, match="Round the covariates"):
        matrix.check_size(1, matrix.MAX_ENTRIES + 1)


@pytest.mark.parametrize("values, expected", [(10, False), (11, True)])
def test_how_many_numbers_make_a_measurement(values, expected):
    data = {"s": range(values), "x": np.arange(values) % 2, "y": [5] * values}
    with pytest.raises(st.StratModelsError, match="holds both groups") as error:
        st.Tables.from_formula("y ~ x | s", data, trials=np.arange(values) + 9)
    assert ("covariates='s'" in str(error.value)) == expected


def test_a_subject_who_decides_a_coefficient():
    def with_weight(value):
        data = BIRTHS.assign(lwt=BIRTHS["lwt"].mask(BIRTHS.index == 188, value), k=1)
        return fit(data, "low ~ smoke", covariates="lwt + k")

    (note,) = with_weight(400).notes
    assert "leaves out 'k', as collinear" in note
    with pytest.warns(st.DataWarning, match="all but decides"):
        with_weight(99_999)
    with pytest.raises(st.StratModelsError, match="leverage of 1"):
        with_weight(1e10)
