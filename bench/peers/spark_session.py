"""A local Spark set up as someone who knows it would for one machine."""

import os
import sys

import harness


def _driver_gigabytes():
    if not hasattr(os, "sysconf"):
        return 8
    return max(2, min(12, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2**31))


def spark_session(warm_up=None, settings=None):
    """Starts Spark and runs warm_up(spark), which should be the timed job on a little data, so that neither start-up
    nor class loading and first compilation count against Spark."""
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    os.environ["PYSPARK_PYTHON"] = sys.executable
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master(f"local[{harness.threads}]")
    for name, value in {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": f"{_driver_gigabytes()}g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": harness.scratch,
        "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
        # The default of 200 suits a cluster, and on one machine is mostly overhead.
        "spark.sql.shuffle.partitions": str(2 * harness.threads),
        "spark.sql.session.timeZone": "UTC",
        **(settings or {}),
    }.items():
        builder = builder.config(name, value)
    spark = builder.getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    spark.range(100_000).selectExpr("id % 10 AS key").groupBy("key").count().collect()
    if warm_up:
        warm_up(spark)
        spark.catalog.clearCache()
    return spark


def in_memory(spark, side):
    """One side of a data set, cached, in a partition for each thread."""
    frame = spark.read.parquet(side["parquet"]).repartition(harness.threads).cache()
    frame.count()
    return frame
