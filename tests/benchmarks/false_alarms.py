"""How often clean tables are warned about, and how often a planted total is found.

Run with ``python -m tests.benchmarks.false_alarms [tables of each kind]``.
"""

import sys

import numpy as np

import stratmodels as st
from tests.clean_tables import (
    KINDS,
    LAYOUTS,
    alarms,
    nested_areas,
    recurrent_events,
    with_total,
)


def main(size):
    print(f"{'kind':<28}{'tables':>8}{'alarms':>8}{'planted':>9}{'found':>7}")
    for seed, kind in enumerate(KINDS):
        rng, clean, planted = np.random.default_rng(seed), [], []
        for i in range(size):
            table = kind(rng)
            if (said := alarms(*table)) is None:
                continue
            clean.append(bool(said))
            strata = table[2][table[1].split("| ")[1]].nunique()
            if i % 5 == 0 and strata > 1 and kind is not recurrent_events:
                planted.append(bool(alarms(*with_total(*table))))
        print(
            f"{kind.__name__:<28}{len(clean):>8}{sum(clean):>8}{len(planted):>9}"
            f"{sum(planted):>7}"
        )
    print(f"\n{'nested areas':<28}{'planted':>9}{'found':>7}")
    for seed, layout in enumerate(LAYOUTS, start=100):
        rng, found = np.random.default_rng(seed), []
        for i in range(size // 10):
            shape = rng.integers(2, 16), rng.choice([1000, 10_000, 100_000])
            data = nested_areas(rng, layout, *shape)
            formula = "y ~ 1 | age" + " + area" * (i % 2)
            found.append(bool(alarms(st.SMR, formula, data, {"person_time": "pop"})))
        print(f"{layout:<28}{len(found):>9}{sum(found):>7}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
