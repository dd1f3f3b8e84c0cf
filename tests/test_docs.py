"""Every example of the manual runs, and prints what the manual shows."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [x for x in PAGES if ">>>" in x.read_text("utf-8")], ids=name
)
def test_examples_in_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = re.sub(r"(?m)^```$", "", page.read_text("utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere_and_no_python_goes_unrun(page):
    text = page.read_text("utf-8")
    assert "```python" not in text
    for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / target).exists(), target


def test_the_example_scripts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for script in sorted((ROOT / "docs" / "examples").glob("*.py")):
        runpy.run_path(str(script))
    assert "Mantel-Haenszel odds ratio" in capsys.readouterr().out
    assert (tmp_path / "forest.png").stat().st_size
