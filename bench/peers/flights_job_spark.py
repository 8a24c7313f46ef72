"""The flights job in pyspark: read, derive, split, index, encode, fit, evaluate, save, and score every row."""

from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler

from spark_jobs import time_job, train_and_score

CATEGORIES = ["month", "day", "weekday", "hour", "origin", "destination"]


def job(spark, path, out):
    flights = spark.read.parquet(path).selectExpr(
        "month(date) AS month",
        "day(date) AS day",
        "dayofweek(date) AS weekday",
        "hour(date) AS hour",
        "distance",
        "origin",
        "destination",
        "int(delay > 15) AS label",
    )
    # Cached because four steps read it. A filter on a draw splits without the sort that randomSplit does.
    flights = flights.selectExpr("*", "rand(1) < 0.2 AS held_out").cache()
    train, test = flights.where("NOT held_out"), flights.where("held_out")
    indexed = [f"{name}_index" for name in CATEGORIES]
    encoded = [f"{name}_vector" for name in CATEGORIES]
    stages = [
        StringIndexer(inputCols=CATEGORIES, outputCols=indexed, handleInvalid="keep"),
        OneHotEncoder(inputCols=indexed, outputCols=encoded),
        VectorAssembler(inputCols=[*encoded, "distance"], outputCol="features"),
        LogisticRegression(),
    ]
    return train_and_score(stages, train, test, flights, flights.columns[:-1], out)


time_job(job)
