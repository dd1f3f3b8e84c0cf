"""A million subjects in 10 strata, from rows to the test and the interval, against R.

Run ``python -m tests.benchmarks.log_rank``. It needs R with survival. Times are
processor seconds, and leave out R's start and its reading of the data.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import report
from tests.survival_samples import fit, trials


def ours(data):
    start, res = time.process_time(), fit(data, "y ~ x | s")
    found = [res.test_association().statistic, *res.conf_int().iloc[0]]
    return time.process_time() - start, found


def in_r(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows")
        data[["time", "y", "x", "s"]].to_numpy(dtype=float).tofile(path)
        command = ["Rscript", Path(__file__).with_suffix(".R"), path]
        seconds, *found = map(float, subprocess.check_output(command).split())
    return seconds, found


if __name__ == "__main__":
    for name, visits in (("Tied, 1,000 days", 1000), ("Continuous", None)):
        data = trials(10, (50_000, 50_000), 0.8, visits=visits).sample(
            frac=1, random_state=0
        )
        (seconds, found), (theirs, expected) = (
            min(ours(data) for _ in range(3)),
            in_r(data),
        )
        np.testing.assert_allclose(found, expected, rtol=1e-5)
        report(name, seconds, "survdiff and coxph", theirs)
