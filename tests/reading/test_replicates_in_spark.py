"""Replicate weights in Spark."""

import pytest
from numpy.testing import assert_allclose

from tests.inference.test_replicates import API, figures


@pytest.mark.spark
def test_spark_agrees_with_pandas(spark):
    found = figures(spark.createDataFrame(API), person_time="t")
    assert_allclose(found, figures(person_time="t"))
