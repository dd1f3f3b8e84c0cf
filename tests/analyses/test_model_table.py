"""Every cell of `model_table` is that of its single fit, on the right row."""

import io
import pickle
import warnings

import docx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod.families import Binomial, Poisson

import stratmodels as st
from tests.samples import cohort

DATA = cohort(900).assign(
    arm=lambda x: np.where(x["a"], "drug", "placebo"),
    said=lambda x: np.where(x["b"], "Yes", "No"),
)
EXACT = st.Style(digits=8, pvalue_digits=8)


def ours(formula, data=DATA, **options):
    return st.MantelHaenszel.from_formula(formula, data, **options).fit()


def logit(formula, data=DATA):
    return smf.logit(formula, data).fit(disp=0)


def rows(table, style=EXACT):
    """The cells by (heading, level), from the Markdown that a user gets."""
    lines = [x for x in table.as_markdown(style=style).splitlines() if x[:1] == "|"]
    found, heading = {}, ""
    for line in lines[2:]:
        label, *cells = (x.strip().replace("\\", "") for x in line[1:-1].split("|"))
        if label.startswith("&emsp;"):
            assert (heading, label[6:]) not in found
            found[heading, label[6:]] = cells
        elif any(cells):
            found[label] = cells
        else:
            heading = label
    return found


def cell(effect, lower, upper):
    return f"{effect:.8f} ({lower:.8f} to {upper:.8f})"


def of_ours(res, row=0, alpha=0.05, scale=1):
    frame = res.summary_frame(alpha)
    return cell(*scale * frame[["effect", "lower", "upper"]].iloc[row])


def of_theirs(fit, term, alpha=0.05):
    return cell(*np.exp([fit.params[term], *fit.conf_int(alpha).loc[term]]))


def counts(chosen):
    return f"{chosen.sum():,}/{len(chosen):,}"


@pytest.fixture(scope="module")
def men():
    data = st.datasets.load("wcgs").dropna()
    return data.assign(
        band=pd.cut(data["age"], [39, 45, 50, 60], right=False),
        smoker=data["cigarettes"] > 0,
        high=(data["cholesterol"] >= 240) * 1,
    )


def test_every_cell_equals_its_single_fit(men, formula_engine):
    names = ["band", "type_a", "smoker", "high", "arcus"]
    formula = f"chd ~ {' + '.join(names)}"
    poisson = smf.glm(formula, men, family=Poisson()).fit(cov_type="HC0")
    adjusted = st.screen("chd ~ {} | band", men, names, measure="rr")
    fits = {"Crude": adjusted.crude, "Adjusted": adjusted, "Poisson": poisson}
    found = rows(st.model_table(fits, alpha=0.1, pvalues=True))
    assert found.pop("Subjects")[1::2] == ["3,140"] * 3
    assert list(dict.fromkeys(name for name, _ in found)) == names
    for name in names:
        reference, *others = (x for key, x in found.items() if key[0] == name)
        levels = [chosen for _, chosen in men.groupby(name, observed=True)["chd"]]
        assert reference == [counts(levels[0]), *["Reference", ""] * 3]
        strata = "" if name == "band" else " | band"
        singles = [ours(f"chd ~ {name}{x}", men, measure="rr") for x in ("", strata)]
        terms = [x for x in poisson.params.index if x.startswith(name)]
        for i, (cells, term) in enumerate(zip(others, terms, strict=True)):
            assert cells[0] == counts(levels[i + 1])
            expected = [of_ours(res, i, 0.1) for res in singles]
            assert cells[1::2] == [*expected, of_theirs(poisson, term, 0.1)]
            pvalues = [*(x.pvalues.iloc[i] for x in singles), poisson.pvalues[term]]
            shown = [float(text.lstrip("<")) for text in cells[2::2]]
            np.testing.assert_allclose(shown, pvalues, atol=1e-8)


def test_a_matched_table_has_cases_and_controls():
    women = st.datasets.load("infert")
    names = ["C(spontaneous)", "I(induced > 0)"]
    matched = st.screen(
        "case ~ {} | stratum", women, names, estimator=st.ConditionalMLE
    )
    found = rows(st.model_table({"Matched": matched}))
    cases, controls = (women[women["case"] == x]["induced"] > 0 for x in (1, 0))
    assert found["induced > 0", "Yes"] == [
        *(f"{x.sum()} ({100 * x.mean():.1f})" for x in (cases, controls)),
        of_ours(matched.fits[names[1]]),
    ]


def test_a_term_lines_up_whatever_each_model_calls_it(formula_engine):
    res = ours("y ~ C(dose) | s", reference=1)
    fits = [res, logit("y ~ C(Q('dose'), Treatment(1)) + C(s)"), res.fit_glm()]
    fits += [logit(f"y ~ C(dose{coding}) + C(s)") for coding in ("", ", Sum")]
    with pytest.warns(st.InferenceWarning, match="converted to comparisons with 1"):
        found = rows(st.model_table(fits), st.Style(digits=5))
    assert list(found) == [("dose", "0"), ("dose", "1"), ("dose", "2"), "Subjects"]
    assert all(len(set(cells[2:])) == 1 for cells in found.values())
    assert found["dose", "1"][1:] == ["Reference"] * 5


def test_yes_and_no_line_up_with_one_and_zero():
    fit = logit("y ~ said", DATA.assign(said=DATA["b"]))
    table = st.model_table([ours("y ~ said"), fit])
    assert rows(table)["said", "Yes"][2] == of_theirs(fit, "said")
    assert "first model" not in table.as_text()


def test_other_references_and_slopes_get_rows_of_their_own():
    fits = [ours("y ~ arm"), ours("y ~ arm", reference="drug")]
    with pytest.warns(st.InferenceWarning, match="may not share a reference"):
        frame = st.model_table(fits).tables[0]
    assert frame.iloc[:-1, 1:].notna().sum(axis=1).tolist() == [0, 1, 1] * 2
    slope = logit("y ~ dose")
    with pytest.warns(st.InferenceWarning, match="effect of one unit"):
        found = rows(st.model_table([ours("y ~ C(dose)"), slope]))
    assert found["dose (per unit)"] == ["", "", of_theirs(slope, "dose")]
    assert found["dose", "2"][2] == ""


def test_regressions_alone_are_counted_from_their_data():
    cells = DATA.groupby(["arm", "b"], as_index=False)["y"].agg(y="sum", n="size")
    fit = smf.glm("y + I(n - y) ~ arm + b", cells, family=Binomial()).fit()
    found = rows(st.model_table([fit, logit("y ~ arm + age")]))
    chosen = DATA["y"][DATA["a"] == 0]
    assert found["arm", "placebo"][:2] == [
        counts(chosen),
        of_theirs(fit, "arm[T.placebo]"),
    ]
    assert found["b", "0"] == [counts(DATA["y"][DATA["b"] == 0]), "Reference", ""]
    assert found["Subjects"] == ["", "900", "900"] and "age (per unit)" in found


def test_terms_choose_the_variables_and_their_order():
    fits = [st.screen("y ~ {}", DATA, ["a", "b"]), logit("y ~ a + b + age")]
    found = rows(st.model_table(fits, terms=["age", "b"]))
    assert list(found) == ["age (per unit)", ("b", "0"), ("b", "1"), "Subjects"]
    with pytest.raises(st.StratModelsError, match="names 'bb', which no fit has"):
        st.model_table(fits, terms=["b", "bb"])
    with pytest.raises(st.StratModelsError, match="has none of terms="):
        st.model_table(fits, terms="age")


def test_person_time_and_differences_have_their_units():
    res = ours("y ~ a | s", person_time="t")
    poisson = smf.poisson("y ~ a + C(s)", DATA, exposure=DATA["t"]).fit(disp=0)
    table = st.model_table([res, poisson])
    exposed, found = DATA[DATA["a"] == 1], rows(table)
    assert found["a", "1"][0] == f"{exposed['y'].sum()}/{exposed['t'].sum():.6g}"
    assert found["Events"][1:] == [str(DATA["y"].sum())] * 2
    assert "first model" not in table.as_text()
    difference = ours("y ~ a | s", measure="rd")
    table = st.model_table([difference])
    assert rows(table)["a", "1"][1] == of_ours(difference, scale=100)
    assert "percentage points" in table.as_text()


def test_groups_outcomes_and_subgroups_have_a_heading_each():
    res = ours("y ~ a | s", by="g")
    assert rows(st.model_table([res]))["a, g: south", "1"][1] == of_ours(res, 1)
    outcomes = st.screen("{} ~ a | s", DATA, ["y", "b"])
    found = rows(st.model_table([outcomes.crude, outcomes]))
    assert found["a, b", "1"][1:] == [of_ours(ours(f"b ~ a{x}")) for x in ("", " | s")]
    subgroups = st.subgroups("y ~ a | s", DATA, ["g"])
    found = rows(st.model_table([subgroups.crude, subgroups]))
    assert found["a, g: north", "1"][1] == of_ours(ours("y ~ a", by="g"))
    assert found["a", "1"][2] == of_ours(ours("y ~ a | s"))


def test_results_that_compare_no_groups_keep_their_own_rows():
    joint = st.Interaction.from_formula("y ~ a * b | s", DATA).fit()
    found = rows(st.model_table([joint, ours("y ~ a | s")]))
    assert found["RERI"][1] == of_ours(joint, 5) and found["a", "1"][1] == ""
    grades = st.Ordinal.from_formula("dose ~ a | s", DATA).fit()
    assert rows(st.model_table([grades]))["a", "1"] == [
        str(DATA["a"].sum()),
        of_ours(grades),
    ]


def test_it_keeps_the_warnings_of_compare_and_marks_their_cells():
    naive = smf.glm("y ~ a", DATA[:450], family=Poisson()).fit()
    fits = {"MH": ours("y ~ a", measure="rr"), "Naive": naive}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        st.compare(fits)
        table = st.model_table(fits)
    texts = [str(x.message) for x in seen]
    assert len(texts) == 4 and texts[:2] == texts[2:]
    assert [x.endswith("[a]") for x in rows(table)["a", "1"]] == [False, False, True]
    table.to_docx(file := io.BytesIO())
    word = " ".join(x.text for x in docx.Document(file).paragraphs)
    assert "[a] The GLM" in word and "450 subjects in 'Naive'" in word
    assert "cov_type" in table.as_text() and "cov_type" not in word
    assert "[a]" not in table.as_text(style=st.Style(notes="none"))


def test_a_row_that_cannot_be_fitted_says_why():
    fit = logit("y ~ a + age")
    table = st.model_table([st.screen("y ~ {}", DATA, ["a", "age"]), fit])
    assert rows(table)["age (per unit)"][1:] == [
        "no estimate [a]",
        of_theirs(fit, "age"),
    ]
    assert "more than two values" in " ".join(table.as_text().split())


def test_the_notes_say_what_each_model_adjusts_for():
    adjusted = st.screen("y ~ {} | s + g", DATA, ["a", "g"])
    fits = {"A": adjusted.crude, "B": adjusted, "C": logit("y ~ a + age + C(s)")}
    style = st.Style(labels={"s": "site", "y": "death", ("a", 1): "<b>$1"})
    table = pickle.loads(pickle.dumps(st.model_table(fits, style=style)))
    text = " ".join(table.as_text().split())
    assert "Associations with death" in text and "A: unadjusted." in text
    assert "B: Mantel-Haenszel, adjusted for site and g (except in its own" in text
    assert "C: Logit, adjusted for site and age." in text
    assert "&lt;b&gt;$1" in table.as_html() and r"\$1" in table.as_latex()


@pytest.mark.parametrize("size", [2, 4])
def test_a_wide_table_stacks_its_intervals_and_stays_in_one_piece(size):
    fits = {f"Model {i}": ours("y ~ a | s") for i in range(size)}
    table = st.model_table(fits, style=st.Style(digits=2))
    lines = table.as_text().splitlines()
    assert sum("Events/n" in x for x in lines) == 1 and max(map(len, lines)) <= 80
    assert any(x.lstrip().startswith("(") and " to " in x for x in lines) == (size == 4)
    table.to_docx(file := io.BytesIO())
    assert len(docx.Document(file).tables) == 1


def test_pvalues_go_under_their_estimates_where_the_page_is_narrow():
    res = ours("y ~ g | s")
    table = st.model_table(dict.fromkeys("ABC", res), pvalues=True)
    text = table.as_text(style=st.Style(pvalue_digits=3))
    assert text.count("Events/n") == 1
    assert text.count(f"p = {res.pvalues.iloc[0]:.3f}") == 3


def test_missing_values_and_concordant_sets_take_a_note_each():
    women = st.datasets.load("infert")
    women["a"] = (women["induced"] > 0).where(women.index % 50 > 0)
    women["b"] = women["spontaneous"] > 0
    matched = st.screen("case ~ {} | stratum", women, ["a", "b"])
    text = str(st.model_table({"Crude": matched.crude, "Matched": matched}))
    assert "- Left out for missing values: 5 for a." in text
    assert text.count("may add nothing") == 1 and text.count("\n- ") == 4


def test_the_crude_table_is_that_of_the_same_subjects():
    data = DATA.assign(s=DATA["s"].where(DATA.index % 40 > 0))
    adjusted = st.screen("y ~ {} | s", data, ["a", "C(dose)", "age"], measure="rr")
    expected = st.screen("y ~ {}", data.dropna(), ["a", "C(dose)", "age"], measure="rr")
    columns = ["effect", "lower", "upper", "pvalue", "n_exposed"]
    pd.testing.assert_frame_equal(
        adjusted.crude.to_frame()[columns], expected.to_frame()[columns]
    )
    assert "Strata" not in str(adjusted.crude)


def test_the_crude_table_of_adverse_events():
    subjects = DATA.assign(id=DATA.index)
    events = subjects[subjects["y"] == 1].rename(columns={"g": "term"})[["id", "term"]]
    tables = [
        st.adverse_events(subjects, events, id="id", arm="a", term="term", strata=x)
        for x in ("s", None)
    ]
    crude, expected = tables[0].crude, tables[1]
    np.testing.assert_allclose(crude.to_frame()["upper"], expected.to_frame()["upper"])
    found = rows(st.model_table([crude]))["a, north", "1"][1]
    assert found == of_ours(expected.fits["north"], scale=100)


@pytest.mark.parametrize(
    ("strata", "left"), [("s", ""), ("C(s) + g", " | g"), ("g * s", " | g")]
)
def test_a_screen_leaves_an_exposure_out_of_its_own_strata(strata, left):
    table = st.screen(f"y ~ {{}} | {strata}", DATA, ["C(s)", "a"])
    assert table.fits["C(s)"].effect.equals(ours(f"y ~ C(s){left}").effect)
    assert table.fits["a"].effect.equals(ours(f"y ~ a | {strata}").effect)
    assert "not adjusted for itself" in " ".join(str(table).split())


def test_an_event_that_the_title_does_not_tell_is_named():
    assert "event is" not in str(st.model_table([ours("y ~ a"), logit("y ~ a")]))
    assert "The event is y = 0." in str(st.model_table([ours("y ~ a", event=0)]))
    text = str(st.model_table({"One": ours("y ~ a"), "Other": ours("b ~ a")}))
    assert "In Other, the event is b = 1." in text and "Associations" not in text


def test_the_rates_of_a_population_share_a_row_and_keep_their_unit():
    options = {"formula": "y ~ g | s", "data": DATA, "person_time": "t"}
    rates = st.AdjustedRates.from_formula(**options).fit("total", per=1000)
    ratios = st.SMR.from_formula(**options).fit("total")
    table = st.model_table([rates, ratios])
    assert rows(table)["north"][1] == of_ours(ratios)
    assert "Rate per 1,000" in table.tables[0].columns[0]
