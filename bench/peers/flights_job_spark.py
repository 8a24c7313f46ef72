"""The flights job in pyspark: read, derive, split, index, encode, fit, evaluate, save, and score every row."""

from pyspark.ml import Pipeline
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.ml.functions import vector_to_array

from harness import data, report, scratch, timed
from spark_session import spark_session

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
    model = Pipeline(stages=stages).fit(train)
    area = BinaryClassificationEvaluator().evaluate(model.transform(test))
    model.save(f"{out}/model")
    probability = vector_to_array("probability")
    model.transform(flights).select(
        *flights.columns[:-1], "prediction", probability[0].alias("probability_0"), probability[1].alias("probability_1")
    ).write.parquet(f"{out}/scores")
    return area


spark = spark_session(warm_up=lambda spark: job(spark, data["warmUp"], f"{scratch}/warm-up"))
with timed():
    area = job(spark, data["file"], f"{scratch}/timed")
scored = spark.read.parquet(f"{scratch}/timed/scores").count()
report(quality={"areaUnderROC": area}, counts={"scored": scored})
