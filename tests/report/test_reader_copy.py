"""What a paper's reader gets: labels in every line, and each note once."""

import io

import docx
import numpy as np
import pandas as pd

import stratmodels as st
from tests.report.layout import strings

SUPPER = st.datasets.load("oswego")


def word_text(summary):
    file = io.BytesIO()
    summary.to_docx(file)
    document = docx.Document(file)
    cells = [x.text for t in document.tables for row in t.rows for x in row.cells]
    return "\n".join([*(x.text for x in document.paragraphs), *cells])


def test_subgroups_show_no_name_or_value_from_python():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((400, 3)) < 0.4, columns=["y_", "x_", "s_"])
    data["age_"] = rng.integers(20, 70, 400)
    data["few_"] = np.arange(400) < 12
    style = st.Style({name: name[:-1].title() for name in data})
    table = st.subgroups("y_ ~ x_ | s_", data, ["I(age_>45)", "few_"])
    figure = "\n".join(strings(table.plot_forest(style=style)))
    for text in (figure, word_text(table.summary(style=style))):
        assert "Wald test for 'Age > 45'" in text.replace("\n", " ")
        assert not any(x in text for x in ("_", "I(", "True", "False"))
    assert "True" in str(table)


def test_cautions_that_differ_only_in_advice_share_a_letter():
    fits = {x: st.screen("ill ~ {}", SUPPER, ["milk"], measure=x) for x in ("rr", "rd")}
    table = st.model_table(fits)
    assert "[b] Too few" in str(table)
    text = word_text(table)
    assert text.count("Too few") == 1 and text.count("[a]") == 3 and "[b]" not in text


def test_a_figure_of_cases_and_controls_counts_each_level():
    women = st.datasets.load("infert")
    table = st.screen(
        "case ~ {} | stratum", women, ["C(induced)"], estimator=st.ConditionalMLE
    )
    shown = "\n".join(strings(table.plot_forest()))
    assert "events" not in shown and "Controls" in shown
    for _, group in women.groupby("case"):
        for count in group["induced"].value_counts():
            assert f"{count}/{len(group)} ({100 * count / len(group):.1f})" in shown


def test_a_figure_says_how_its_adverse_events_were_chosen():
    subjects = {"id": range(40), "arm": ["placebo", "drug"] * 20}
    events = {"id": [1, 3, 5, 2, 4], "term": ["itch"] * 4 + ["cough"]}
    table = st.adverse_events(
        subjects, events, id="id", arm="arm", term="term", min_percent=10
    )
    assert "at least 10% of some arm: 1 of 2" in " ".join(strings(table.plot_forest()))


def test_coefficients_and_infinity_are_written_for_readers():
    res = st.Interaction.from_formula("ill ~ cakes * I(age > 30)", SUPPER).fit()
    text = word_text(st.model_table({"Joint": res}, style=st.Style({"cakes": "Cake"})))
    assert "(Cake: Y) and (age > 30: Yes)" in text and "[T." not in text
    women = st.datasets.load("infert")
    res = st.ConditionalMLE.from_formula("case ~ C(induced) | stratum", women).fit()
    assert "[T." not in word_text(res.summary())
    data = {"y": [9, 3], "n": [9, 9], "x": [1, 0]}
    summary = st.ConditionalMLE.from_formula("y ~ x", data, trials="n").fit().summary()
    assert "∞" in word_text(summary) and "∞" not in str(summary)
    assert r"\infty" in summary.as_latex(style=st.Style(notes="reader"))
