"""200 million rows in Parquet, through DuckDB and lazy Polars. Needs Linux or macOS."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import report, timed

ROWS = 200_000_000


def write(path):
    import duckdb

    duckdb.sql(
        f"""select (hash(i) % 1000)::int as s, (hash(i, 1) % 3 = 0)::int as x,
        (hash(hash(i), 2) % 100 < 10 + 5 * x)::int as y from range({ROWS}) t(i)"""
    ).write_parquet(path)


def run(engine, path):
    """In a process of its own, so that the peak memory is this engine's."""
    import stratmodels as st

    if engine == "duckdb":
        import duckdb

        data = duckdb.read_parquet(path)

        def group():
            return data.aggregate("x, y, s, count(*)").order("x, y, s").fetchall()
    else:
        import polars

        data = polars.scan_parquet(path)

        def group():
            grouped = data.group_by("x", "y", "s").len().sort("x", "y", "s")
            return grouped.collect(engine="streaming").rows()

    model = st.MantelHaenszel.from_formula
    ours, limits = timed(lambda: model("y ~ x | s", data).fit().conf_int(), 2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    theirs, rows = timed(group, 2)
    peak *= 1 if sys.platform == "darwin" else 1024
    print(
        json.dumps([ours, theirs, peak, limits.iloc[0].tolist(), [x[3] for x in rows]])
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "rows.parquet"))
        command = [sys.executable, "-m", __spec__.name]
        subprocess.run([*command, "write", path], check=True)
        for engine in ("duckdb", "polars"):
            output = subprocess.check_output([*command, engine, path], text=True)
            ours, theirs, peak, limits, sizes = json.loads(output.splitlines()[-1])
            check(limits, sizes)
            report(f"200M rows, {engine}", ours, "its own group-by", theirs)
            print(f"  peak memory of the process: {peak / 1e9:.2f} GB")


def check(limits, sizes):
    from statsmodels.stats.contingency_tables import StratifiedTable

    assert sum(sizes) == ROWS
    table = StratifiedTable(np.reshape(sizes, (2, 2, -1)).astype(float))
    np.testing.assert_allclose(limits, table.logodds_pooled_confint())


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    elif sys.argv[1] == "write":
        write(sys.argv[2])
    else:
        run(*sys.argv[1:])
