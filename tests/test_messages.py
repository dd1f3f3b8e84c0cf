import copy
import pickle

import numpy as np
import pytest

from stratmodels.messages import Caution, Note, fact_of, filled, joined, prefixed
from stratmodels.methods.counts import first_reason

THIN = Caution("Stratum {} is thin.", "Use Tables.merge on {}.")


def test_a_message_reads_as_its_fact_and_its_advice():
    assert THIN == "Stratum {} is thin. Use Tables.merge on {}."
    assert fact_of(THIN) == "Stratum {} is thin."
    assert fact_of("Two rows were dropped.") == "Two rows were dropped."


def test_rewording_keeps_the_kind_and_the_parts():
    message = prefixed("For 'men': ", filled(THIN, "{}", "7"))
    assert type(message) is Caution
    assert message == "For 'men': Stratum 7 is thin. Use Tables.merge on 7."
    assert message.fact == "For 'men': Stratum 7 is thin."
    assert fact_of(prefixed("For 'men': ", Note("", "See strata_frame()."))) == ""


@pytest.mark.parametrize(
    "carry", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_joined_messages_keep_their_order_and_parts(carry):
    message = carry(joined([Caution("A.", "Do a."), "", "B."]))
    assert type(message) is Caution
    assert (message, message.fact, message.advice) == ("A. Do a. B.", "A. B.", "Do a.")


def test_a_message_survives_an_array():
    found = first_reason(2, (np.array([False, True]), THIN))
    assert [fact_of(x) for x in found] == ["", THIN.fact]
