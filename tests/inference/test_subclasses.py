import pytest

import stratmodels as st

# Many events, thinly spread over strata whose groups are unequal.
UNEQUAL = st.Tables.from_counts([1, 2, 1] * 20, 3, [3, 2, 4] * 20, 40)


@pytest.mark.parametrize(
    ("estimator", "tables"),
    [
        (st.InverseVariance, UNEQUAL),
        (st.RandomEffects, UNEQUAL),
        (st.WeightedAverage, UNEQUAL),
        (st.GartNam, st.Tables.from_counts([1, 0, 2] * 20, 2, [1, 1, 0] * 20, 2)),
        (st.ConditionalMLE, st.Tables.from_counts(1, 20, 2, 20)),
    ],
)
def test_a_subclass_keeps_its_cautions(estimator, tables):
    mine = type("Mine", (estimator,), {})
    method = "wald" if estimator is st.ConditionalMLE else None
    own, inherited = (
        x(tables).fit().summary_frame(method=method)["caution"].iloc[0]
        for x in (estimator, mine)
    )
    assert own != "" and inherited == own
