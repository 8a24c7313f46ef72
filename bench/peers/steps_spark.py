"""SQL steps in pyspark, from Parquet to Parquet."""

from harness import data, params, report, scratch, timed
from spark_session import spark_session


def job(spark, folder, out):
    for name in params["tables"]:
        spark.read.parquet(f"{folder}/{name}").createOrReplaceTempView(name)
    for step in params["etl"]:
        spark.sql(step["sql"]).createOrReplaceTempView(step["name"])
    for name in params["written"]:
        spark.table(name).write.parquet(f"{scratch}/{out}/{name}")


# Adaptive execution joins shuffle partitions that turn out small, so more of them cost little and avoid spills.
spark = spark_session(lambda spark: job(spark, data["warmUp"], "warm-up"), {"spark.sql.shuffle.partitions": "32"})
with timed():
    job(spark, data["folder"], "out")
report(counts={"written": sum(spark.read.parquet(f"{scratch}/out/{name}").count() for name in params["written"])})
