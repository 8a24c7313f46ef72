"""The server-load ETL in pyspark, from the logs to Parquet."""

from harness import data, report, scratch, timed
from server_load_features import SETTINGS, features
from spark_session import spark_session


def job(spark, path, out):
    features(spark, path).write.parquet(f"{scratch}/{out}")


spark = spark_session(lambda spark: job(spark, data["warmUp"], "warm-up"), SETTINGS)
with timed():
    job(spark, data["folder"], "features")
report(counts={"hours": spark.read.parquet(f"{scratch}/features").count()})
