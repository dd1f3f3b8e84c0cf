"""A batch of exact conditional analyses, against a loop over single fits.

python -m tests.benchmarks.exact_batches [FOLDER]

FOLDER holds another version of stratmodels, whose batch is timed and compared too.
"""

import io
import os
import subprocess
import sys

import numpy as np

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report, timed

ELSEWHERE = """
import io, sys, time, numpy as np, stratmodels as st
a, b = np.load(io.BytesIO(sys.stdin.buffer.read()))
st.ConditionalMLE(st.Tables.from_counts(a[0], 50, b[0], 50)).fit().conf_int()
start = time.perf_counter()
res = st.ConditionalMLE(st.Tables.from_counts(a, 50, b, 50)).fit()
found = np.column_stack([res.params, res.conf_int(), res.pvalues])
np.savetxt(sys.stdout, np.append(time.perf_counter() - start, found))
"""


def trials(size):
    """Events in 5 strata of 50 + 50, with risks and effects that vary."""
    rng = np.random.default_rng(0)
    risks = rng.uniform(0.05, 0.5, (size, 5))
    ratios = rng.uniform(0.5, 1.8, (size, 1))
    return rng.binomial(50, [risks * ratios, risks])


def analyse(a, b):
    res = st.ConditionalMLE(st.Tables.from_counts(a, 50, b, 50)).fit()
    return np.column_stack([res.params, res.conf_int(), res.pvalues])


def elsewhere(folder, events):
    given = io.BytesIO()
    np.save(given, events)
    output = subprocess.check_output(
        [sys.executable, "-c", ELSEWHERE],
        input=given.getvalue(),
        cwd=folder,
        env={**os.environ, "PYTHONPATH": "."},
    )
    values = np.loadtxt(io.BytesIO(output))
    return values[0], values[1:].reshape(-1, 4)


def main():
    a, b = events = trials(3000)
    task = "3,000 exact analyses of 5 strata of 50 + 50"
    ours, found = timed(lambda: analyse(a, b))
    peers = {"a loop": timed(lambda: np.vstack(list(map(analyse, a, b))), 1)}
    for folder in sys.argv[1:]:
        peers[f"the batch of {folder}"] = elsewhere(folder, events)
    for peer, (theirs, expected) in peers.items():
        np.testing.assert_allclose(found[:, :3], expected[:, :3], atol=1e-11)
        np.testing.assert_allclose(found[:, 3], expected[:, 3], rtol=1e-10)
        report(task, ours, peer, theirs)
    for size in (3000, 30_000):
        events = trials(size)
        seconds, _ = timed(lambda x=events: analyse(*x), 1)
        peak = peak_bytes(lambda x=events: analyse(*x))
        print(f"{size:,} analyses: {seconds:.3g} s, {peak / 1e6:.0f} MB at the peak")


if __name__ == "__main__":
    main()
