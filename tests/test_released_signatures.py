"""Public names and arguments may be added, but never changed or lost.

`released_signatures.json` maps each released name to its parameters, as name, kind and
default, or to null if it is not called. Add to it with each release. A name that gains
arguments keeps its entry and gets another, such as "screen (0.2.0)".
"""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import pytest

import stratmodels as st

RELEASED = json.loads(
    Path(__file__).with_name("released_signatures.json").read_text("utf-8")
)


def parameters(function):
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


@pytest.mark.parametrize(("name", "released"), RELEASED.items(), ids=RELEASED)
def test_a_released_call_still_works(name, released):
    name = name.partition(" ")[0]
    assert name.partition(".")[0] in st.__all__
    member = attrgetter(name)(st)
    if released is None:
        assert inspect.isclass(member) or not callable(member)
        return
    # An argument that was required may gain a default.
    found = [p[:2] if p[:2] in released else p for p in parameters(member)]
    positional = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert found[: len(positional)] == positional
    assert [p for p in released if p not in found] == []
    required = [p for p in found if len(p) == 2 and not p[1].startswith("VAR")]
    assert [p for p in required if p not in released] == []


def test_the_released_attributes_of_instances():
    res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    assert isinstance(res.model, st.MantelHaenszel)
    scales = res.compare_scales()
    assert scales.ratio is res and scales.difference.model.measure == "risk_difference"
    fields = {"statistic", "df", "pvalue", "method", "null", "reason", "note"}
    assert fields <= set(vars(res.test_association()))
    assert list(res.summary_frame())[:8] == [
        *("effect", "lower", "upper", "pvalue"),
        *("homogeneity_statistic", "homogeneity_df", "homogeneity_pvalue", "reason"),
    ]
