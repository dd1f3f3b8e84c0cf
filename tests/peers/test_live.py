"""R gives the stored values again. Run with `pytest -m peers`.

Each script here prints its file of values. To store them anew, run it from the top of
the repository, and move what it printed over the file.
"""

import json
import math
import os
import re
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SCRIPTS = sorted(path for path in HERE.glob("*.R") if path.name != "cases.R")
VERSION = re.compile(r"\d+(\.\d+){2,}")


def stored_for(script):
    name = f"{script.stem}.json"
    (path,) = (x for x in (HERE / name, HERE.parent / "reference" / name) if x.exists())
    return json.loads(path.read_text("utf-8"))


def leaves(tree, path=""):
    """Each number or text by its path. A text's version numbers do not count."""
    if isinstance(tree, dict | list):
        for key, x in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(x, f"{path}/{key}")
    elif isinstance(tree, str):
        yield path, VERSION.sub("", tree)
    else:
        yield path, tree


def differences(live, stored):
    live, stored = dict(leaves(live)), dict(leaves(stored))
    return [
        (path, live.get(path), stored.get(path))
        for path in sorted(live.keys() | stored.keys())
        if path not in live or path not in stored or not same(live[path], stored[path])
    ]


def same(one, other):
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-12)
    return one == other


def name_of(script):
    return script.name


@pytest.mark.peers
@pytest.mark.parametrize("script", SCRIPTS, ids=name_of)
def test_r_gives_the_stored_values(script):
    run = subprocess.run(
        ["Rscript", script],
        cwd=HERE.parents[1],
        env={**os.environ, "TZ": "UTC"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert differences(json.loads(run.stdout), stored_for(script)) == []


def test_a_changed_number_text_or_shape_is_a_difference():
    stored = {"value": [1, 2.0], "source": "R: coin 1.4.2", "name": "a"}
    assert not differences({**stored, "source": "R: coin 1.5.0"}, stored)
    for change in ({"value": [1, 2.00001]}, {"value": [1]}, {"source": "own"}):
        assert differences({**stored, **change}, stored)


@pytest.mark.parametrize("script", SCRIPTS, ids=name_of)
def test_each_script_has_one_file_of_values(script):
    assert stored_for(script)
