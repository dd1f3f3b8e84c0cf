"""Oral contraceptives and myocardial infarction, adjusted for age."""

import stratmodels as st

data = st.datasets.load("oc_mi")
res = st.MantelHaenszel.from_formula("mi ~ oc | age", data, freq_weights="n").fit()
print(res.summary())
