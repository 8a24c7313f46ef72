"""Scores a Parquet file with a saved forest pipeline, file to file. With the argument "fit", it saves one."""

import sys

from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.classification import RandomForestClassifier
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.ml.functions import vector_to_array

from harness import data, params, report, scratch, timed
from spark_session import spark_session


def fit(spark):
    stages = [
        StringIndexer(inputCols=["origin", "destination"], outputCols=["from", "to"], handleInvalid="keep"),
        OneHotEncoder(inputCols=["from", "to"], outputCols=["from_vector", "to_vector"]),
        VectorAssembler(
            inputCols=["month", "day", "weekday", "hour", "distance", "from_vector", "to_vector"], outputCol="features"
        ),
        RandomForestClassifier(numTrees=params["trees"], maxDepth=params["depth"], seed=1),
    ]
    Pipeline(stages=stages).fit(spark.read.parquet(data["train"])).save(data["model"])


def score(spark, path, out):
    rows = spark.read.parquet(path)
    probability = vector_to_array("probability")
    PipelineModel.load(data["model"]).transform(rows).select(
        *rows.columns, "prediction", probability[0].alias("probability_0"), probability[1].alias("probability_1")
    ).write.parquet(out)


if sys.argv[1:] == ["fit"]:
    fit(spark_session())
else:
    # Small splits, so that one file keeps every thread busy.
    settings = {"spark.sql.files.openCostInBytes": "65536"}
    spark = spark_session(lambda spark: score(spark, data["train"], f"{scratch}/warm-up"), settings)
    with timed():
        score(spark, data["file"], f"{scratch}/scores")
    scored, mean = spark.read.parquet(f"{scratch}/scores").selectExpr("count(prediction)", "avg(probability_1)").first()
    report(quality={"meanProbability": mean}, counts={"scored": scored})
