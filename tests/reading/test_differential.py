"""Every source gives the term evaluated on the plain frame and counted by groupby.

The frames are untidy, and are made by joins, unions and renames in each engine.
"""

import datetime
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stratmodels as st
from stratmodels.reading.coding import term_keys
from stratmodels.wording import label_text

pytestmark = pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")

DAY = datetime.date(2020, 1, 1)
NAMES = {"np": np, "pd": pd, "Decimal": Decimal, "DAY": DAY, "I": lambda x: x}
STAGES = pd.CategoricalDtype(["I", "II", "III", "IV"], ordered=True)
# Each term, with the columns whose missing rows it must drop.
ROW_WISE = {
    "site": "site",
    "visit": "visit",
    "stamp": "stamp",
    "big": "",
    "stage": "stage",
    "I(age > 50)": "age",
    "I(50 <= age)": "age",
    "I(age == 40)": "age",
    "I((age > 30) & (kids < 2))": "age kids",
    "I(age // 20)": "age",
    "I(age > 20 * kids)": "age kids",
    "age.between(30, 50)": "age",
    "age.between(30, 50, inclusive='left')": "age",
    "pd.cut(age, [20, 40, 60.5, 70])": "age",
    "pd.cut(age, [20, 40, 99], right=False, labels=['young', 'old'])": "age",
    "pd.cut(kids, [0, 1.5, 3], include_lowest=True)": "kids",
    "pd.cut(id, range(0, 700, 5))": "",
    "I(np.log(age) > 3.8)": "age",
    "np.where(age > 50, 'old', 'young')": "age",
    "kids.clip(0, 2)": "kids",
    "kids.isin([0, 3])": "kids",
    "kids.map({0: 'none', 1: 'one', 2: 'two'})": "kids",
    "I(big == 2**53 + 1)": "",
    "I(big > 5)": "",
    "I(big % 2)": "",
    "I(site == 'north')": "site",
    "site.str[0]": "site",
    "site.str.lower()": "site",
    "site.str.startswith(('n', 's'))": "site",
    "I(stage > 'II')": "stage",
    "I((visit == DAY) | (site == 'north'))": "visit site",
    "I((visit > DAY) & (site == 'north'))": "visit site",
    "stamp.dt.year": "stamp",
    "I(dose > Decimal('0.1'))": "dose",
    "I(dose * 3 == Decimal('0.3'))": "dose",
    "I(flag == True)": "flag",
    "age.isna()": "",
    "pd.notna(site)": "",
    "site.fillna('unknown')": "",
    "kids.fillna(value=0)": "",
    "pd.cut(age, [0, 50, 99], labels=False).astype('Int64')": "age",
    "I(age.fillna(0) > 50)": "",
    "I(age.isna() | (age > 50))": "",
    "I((age.fillna(0) > 50) & (kids > 0))": "kids",
    "I(age.where(age > 30, 0) > 0)": "",
    "age.fillna(kids).clip(0, 21)": "",
    "site.replace({np.nan: 'unknown'})": "",
    "I(kids.replace(3, 0) > 0)": "kids",
    "np.where(age.isna(), 'unknown', np.where(age > 50, 'old', 'young'))": "",
    "I(kids > 0).replace({True: 'some', False: 'none'})": "kids",
}
WHOLE_COLUMN = {
    "I(age > age.median())": "age",
    "I(kids * 20 > age.mean())": "age kids",
    "pd.qcut(id, 3, labels=False)": "",
    "I(stage.cat.codes >= 2)": "stage",
    "I(age.rank() > 100)": "age",
    "I(age.fillna(age.median()) > 49)": "",
    "I(kids > age.isna().mean() * 20)": "kids",
}


def plain_frame(seed, size=600):
    rng = np.random.default_rng(seed)

    def drawn(values, dtype=object):
        column = pd.Series(rng.choice(np.array(values, dtype=object), size))
        return column.where(rng.random(size) > 0.08, None).astype(dtype)

    stamps = pd.to_datetime([16 * 10**17, 16 * 10**17 + 1, 17 * 10**17])
    return pd.DataFrame(
        {
            "id": np.arange(size),
            "x": rng.integers(0, 2, size),
            "age": drawn(np.arange(20, 80, 2.5), float),
            "site": drawn(["north", "North", "south", "east"]),
            "stage": drawn(["I", "III", "IV"], STAGES),
            "big": 2**53 + rng.integers(0, 2, size),
            "decoy": rng.integers(0, 2, size),
            "y": rng.integers(0, 2, size),
            "kids": drawn([0, 1, 2, 3], float),
            "visit": drawn([DAY + datetime.timedelta(days) for days in (0, 1, 400)]),
            "stamp": drawn(list(stamps), "M8[ns]"),
            "dose": drawn([Decimal(text) for text in ("0.0", "0.1", "0.2")]),
            "flag": drawn([True, False]),
            "w": rng.integers(0, 4, size),
            "t": rng.integers(1, 9, size) / 4,
        }
    )


def untidy_halves(plain):
    """Two tables to be joined on id, with blanks for gaps and NaN beside null."""
    odd = plain["id"] % 2 == 1
    data = plain.assign(site=plain["site"].mask(plain["site"].isna() & odd, " "))
    table = pa.Table.from_pandas(data.astype({"kids": "Int8"}))
    table = table.replace_schema_metadata()
    ages = pa.array(
        plain["age"].to_numpy(), mask=(plain["age"].isna() & odd).to_numpy()
    )
    table = table.set_column(2, "age", ages)
    left = table.select(["id", "x", "age", "site", "stage", "big"])
    right = table.drop_columns(left.column_names[1:])
    return left, right.take(np.arange(len(right))[::-1])


def with_pandas(left, right, nullable):
    mapper = pd.ArrowDtype if nullable else None
    frames = [table.to_pandas(types_mapper=mapper) for table in (left, right)]
    return frames[0].merge(frames[1]).set_index("decoy")


def with_polars(left, right):
    first = pl.from_arrow(left).cast({"stage": pl.Enum(list(STAGES.categories))})
    joined = first.lazy().join(pl.from_arrow(right).lazy(), on="id")
    return joined.select(pl.col("y").alias("z"), pl.exclude("y")).rename({"z": "y"})


def with_arrow(left, right):
    joined = left.join(right, "id")
    return pa.concat_tables([joined.slice(250), joined.slice(0, 250)])


def with_duckdb(left, right, way):
    con = duckdb.connect()
    con.register("arrow_left", left)
    con.register("b", right)
    con.sql(
        """create table a as select * replace (stage::enum('I', 'II', 'III', 'IV')
        as stage, site collate nocase as site) from arrow_left"""
    )
    if way == "using":
        return con.table("a").join(con.table("b"), "id")
    con.sql("create view v as select * from b join a using (id)")
    return con.sql("from v where id < 99").union(con.sql("from v where id >= 99"))


SOURCES = {
    "pandas": lambda *halves: with_pandas(*halves, nullable=False),
    "nullable": lambda *halves: with_pandas(*halves, nullable=True),
    "polars": with_polars,
    "arrow": with_arrow,
    "duckdb join": lambda *halves: with_duckdb(*halves, "using"),
    "duckdb union": lambda *halves: with_duckdb(*halves, "union"),
}


def text(label):
    """So that 1 equals 1.0, whichever type a source keeps its whole numbers in."""
    return label_text(label).removesuffix(".0")


def expected(plain, term, needed, weighted):
    rows = plain.loc[plain.index.repeat(plain["w"])] if weighted else plain
    rows = rows.reset_index(drop=True)
    rows = rows.assign(value=eval(term, NAMES, dict(rows.items())))
    rows = rows.dropna(subset=["value", *needed.split()])
    size = rows["t"] if weighted else 1
    rows = rows.assign(a=rows["y"] * rows["x"], n1=size * rows["x"])
    rows = rows.assign(b=rows["y"] - rows["a"], n0=size - rows["n1"])
    sums = rows.groupby("value", observed=True)[["a", "n1", "b", "n0"]].sum()
    return dict(zip(map(text, sums.index), sums.to_numpy().tolist(), strict=True))


def found(data, term, weighted):
    options = {"freq_weights": "w", "person_time": "t"} if weighted else {}
    tables = st.Tables.from_formula(f"y ~ x | {term}", data, eval_env=NAMES, **options)
    frame = tables.to_frame()
    return dict(zip(map(text, frame.index), frame.to_numpy().tolist(), strict=True))


def check(data, plain, terms, seed):
    for i, (term, needed) in enumerate(terms.items()):
        weighted = (i + seed) % 2 == 0
        right = expected(plain, term, needed, weighted)
        assert found(data, term, weighted) == right, term


@pytest.mark.parametrize(("seed", "source"), list(enumerate(SOURCES)))
def test_row_wise_terms(source, seed):
    plain = plain_frame(seed)
    check(SOURCES[source](*untidy_halves(plain)), plain, ROW_WISE, seed)


@pytest.mark.parametrize(("source", "seed"), [("pandas", 2), ("nullable", 3)])
def test_the_shortcuts_for_many_rows(source, seed, monkeypatch):
    monkeypatch.setattr(term_keys, "ROWS_FOR_SHORTCUTS", 0)
    plain = plain_frame(seed)
    check(SOURCES[source](*untidy_halves(plain)), plain, ROW_WISE, seed)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("source", ["pandas", "nullable"])
def test_terms_of_the_whole_column(source, seed):
    plain = plain_frame(seed)
    check(SOURCES[source](*untidy_halves(plain)), plain, WHOLE_COLUMN, seed)


@pytest.mark.spark
def test_spark(spark):
    from pyspark.sql import functions

    plain = plain_frame(4)
    left, right = untidy_halves(plain)
    first = spark.createDataFrame(left.drop_columns("stage"))
    first = first.withColumn("site", functions.collate("site", "UTF8_LCASE"))
    second = spark.createDataFrame(right.drop_columns("stamp"))
    joined = first.join(second, first["id"] == second["id"])
    absent = ("stage", "stamp", "(id")
    terms = [term for term in ROW_WISE if not any(name in term for name in absent)]
    check(joined, plain, {term: ROW_WISE[term] for term in terms[::2]}, 0)
    with pytest.raises(st.StratModelsError, match="duplicate columns named 'id'"):
        st.Tables.from_formula("y ~ x | id", joined)


@pytest.mark.spark
def test_spark_times_are_in_the_sessions_zone(spark):
    data = spark.sql(
        """select id % 2 as x, id % 3 = 0 as y, if(id < 4,
        timestamp'2019-12-31 22:00:00', timestamp'2020-06-01 10:00:00') as at
        from range(10)"""
    )
    assert found(data, "at.dt.year", False) == {
        "2019": [1, 2, 1, 2],
        "2020": [1, 3, 1, 3],
    }
