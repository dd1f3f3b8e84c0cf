"""A screen of 1,000 binary columns of 2,000 rows, against loops over StratifiedTable.

Run with ``python -m tests.benchmarks.screen``. Times are the processor's.
"""

import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.stats.contingency_tables import StratifiedTable

import stratmodels as st
from tests.benchmarks.measure import report

COLUMNS, ROWS, STRATA = 1000, 2000, 5
NAMES = [f"x{i}" for i in range(COLUMNS)]


def study(share=0.3, missing=0.0):
    rng = np.random.default_rng(0)
    exposed = (rng.random((ROWS, COLUMNS)) < share).astype(int)
    data = pd.DataFrame(exposed, columns=NAMES)
    if missing:
        data = data.mask(rng.random(exposed.shape) < missing)
    others = {"y": rng.binomial(1, 0.3, ROWS), "site": rng.integers(0, STRATA, ROWS)}
    return pd.concat([data, pd.DataFrame(others)], axis=1)


def screen(data):
    frame = st.screen("y ~ {} | site", data, NAMES).to_frame()
    return frame[["effect", "lower", "upper"]].to_numpy()


def by_crosstab(data, name):
    counts = pd.crosstab([data[name], data["y"]], data["site"], dropna=True)
    cells = pd.MultiIndex.from_product([[0, 1], [0, 1]])
    counts = counts.reindex(cells, fill_value=0)
    return StratifiedTable(counts.to_numpy(float).reshape(2, 2, STRATA))


def from_data(data, name):
    columns = data[[name, "y", "site"]].dropna()
    return StratifiedTable.from_data(name, "y", "site", columns)


def loop(data, tabulate):
    tables = (tabulate(data, name) for name in NAMES)
    return [(x.oddsratio_pooled, *x.oddsratio_pooled_confint()) for x in tables]


def processor_time(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def main():
    # A rare exposure is often absent from a stratum.
    warnings.simplefilter("ignore", st.DataWarning)
    both = {"pd.crosstab": by_crosstab, "from_data": from_data}
    for task, data, peers in [
        ("complete", study(), both),
        ("5% missing", study(missing=0.05), {"pd.crosstab": by_crosstab}),
        ("1% exposed", study(share=0.01), {"pd.crosstab": by_crosstab}),
    ]:
        runs = [processor_time(screen, data) for _ in range(5)]
        # The loop runs once, so the best of these runs would flatter the screen.
        ours, found = sorted(runs, key=lambda run: run[0])[2]
        known = np.isfinite(found).all(axis=1)
        for peer, tabulate in peers.items():
            with np.errstate(all="ignore"):
                theirs, expected = processor_time(loop, data, tabulate)
            np.testing.assert_allclose(found[known], np.array(expected)[known], 1e-9)
            report(f"{COLUMNS:,} columns, {task}", ours, f"loop with {peer}", theirs)


if __name__ == "__main__":
    main()
