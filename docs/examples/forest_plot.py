"""Save a forest plot as forest.png. Needs the `plot` extra."""

import stratmodels as st

res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
res.plot_forest().savefig("forest.png", dpi=130)
