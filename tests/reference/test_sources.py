"""The README and the manual count the reference cases truly."""

import re
from collections import Counter
from pathlib import Path

from tests.reference import SOURCES

ROOT = Path(__file__).parents[2]
KINDS = Counter(source.split(":")[0].lower() for source in SOURCES)


def words_of(page):
    return " ".join((ROOT / page).read_text("utf-8").split())


def test_the_manual_counts_each_kind_of_source():
    text = words_of("docs/validation.md")
    rows = re.findall(r"\| (R|R and own|Stored|Own) \| (\d+) \|", text)
    assert {kind.lower(): int(count) for kind, count in rows} == KINDS
    assert f"{len(SOURCES)} reference cases" in text


def test_the_readme_counts_the_cases_from_other_programs():
    text = words_of("README.md")
    for claim in (
        f"all {len(SOURCES)} [reference cases]",
        f"{KINDS['r'] + KINDS['stored']} come from another program",
        f"{KINDS['r and own']} from R with a step of our own",
        f"{KINDS['own']} from our own calculation",
        f"remakes {KINDS['r'] + KINDS['r and own']} of them",
    ):
        assert claim in text
