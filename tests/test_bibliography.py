"""Each estimator names its sources, and the bibliography has them all."""

import inspect
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

import stratmodels as st

PAGE = (Path(__file__).parents[1] / "docs" / "bibliography.md").read_text("utf-8")
ENTRIES = {
    line[: line.index(")") + 1]: unquote(line)
    for line in re.findall(r"(?m)^- (.*)", PAGE)
}
PUBLIC = {name: getattr(st, name) for name in st.__all__}
ESTIMATORS = [name for name, x in PUBLIC.items() if hasattr(x, "fit")]
TESTS = {
    f"{name}.{method}": getattr(x, method)
    for name, x in PUBLIC.items()
    for method in dir(x)
    if method.startswith("test_")
}


def references(documented):
    text = inspect.getdoc(documented) or ""
    found = re.search(r"References\n-+\n(.*?)(\n\n|\Z)", text, re.DOTALL)
    return re.split(r"(?m)^- ", found[1])[1:] if found else []


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_estimator_has_references(name):
    assert references(PUBLIC[name])


@pytest.mark.parametrize("name", TESTS)
def test_each_hypothesis_test_has_references(name):
    assert references(TESTS[name])


def test_each_cited_work_is_in_the_bibliography_with_the_same_doi():
    classes = [x for x in PUBLIC.values() if inspect.isclass(x)]
    methods = [x for c in classes for _, x in inspect.getmembers(c, inspect.isfunction)]
    cited = [x for item in (*PUBLIC.values(), *methods) for x in references(item)]
    works = [(found[0], x) for x in cited if (found := re.match(r".*?\(\d{4}\)", x))]
    assert len(works) > len(ESTIMATORS)
    for work, citation in works:
        assert work in ENTRIES
        for doi in re.findall(r"doi:(\S+)", citation):
            assert f"https://doi.org/{doi})" in ENTRIES[work]
