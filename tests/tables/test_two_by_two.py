"""Every way to give 2x2 tables is read as meant, or says how it was read."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable

import stratmodels as st
from tests.samples import migraine

LISTED = [[[16, 11], [5, 20]], [[12, 16], [7, 19]]]
COUNTS = [[16, 27, 5, 25], [12, 28, 7, 26]]


def counts(x):
    return st.Tables.from_array(x).to_frame().to_numpy().tolist()


def test_a_cube_of_two_warns_and_both_cures_work():
    first, last = np.array(LISTED), np.moveaxis(LISTED, 0, -1)
    with pytest.warns(st.StratModelsWarning, match=r"\[\[16, 11\], \[5, 20\]\]"):
        assert counts(last) == COUNTS
    assert counts([last[:, :, 0], last[:, :, 1]]) == COUNTS
    assert counts(list(first)) == COUNTS


def test_a_dict_gives_the_labels():
    tables = dict(zip("fm", LISTED, strict=True))
    assert counts(tables) == COUNTS
    assert list(st.Tables.from_array(tables).labels) == ["f", "m"]


def test_a_stratified_table_gets_a_note_on_its_orientation():
    table = StratifiedTable.from_data("x", "y", "s", migraine())
    assert "puts 0 before 1" in st.Tables.from_array(table).notes[0]
    assert counts(table)[0] == [20, 25, 11, 27]


def test_a_crosstab_is_told_how_to_turn():
    data = migraine()
    table = pd.crosstab(data["x"], data["y"])
    with pytest.raises(st.StratModelsError, match=r"\.iloc\[::-1, ::-1\]"):
        counts(table)
    assert counts(table.iloc[::-1, ::-1]) == [[28, 55, 12, 51]]


def test_larger_tables_are_not_told_to_become_an_array():
    with pytest.raises(st.StratModelsError, match="tables of 2x3") as error:
        counts([[[10, 20, 30], [4, 5, 6]], [[7, 8, 9], [14, 15, 16]]])
    assert "np.array" not in str(error.value)


def test_expected_counts_are_sent_to_smr():
    with pytest.raises(st.StratModelsError, match="st.SMR") as error:
        st.Tables.from_rates([3], [100], [1.7], [100])
    assert "from_rates" not in str(error.value)
