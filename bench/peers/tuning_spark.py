"""Spark ML's CrossValidator over boosting, from a Parquet file, at Spark's own default of 32 bins."""

from pyspark.ml.classification import GBTClassifier
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.tuning import CrossValidator, ParamGridBuilder

from harness import data, params, report, threads, timed
from spark_session import spark_session


def evaluator():
    """Made when it is wanted, since it needs a running Spark."""
    return BinaryClassificationEvaluator(labelCol=data["label"])


def assembled(rows):
    return VectorAssembler(inputCols=data["features"], outputCol="features").transform(rows).select("features", data["label"])


def search(rows, trees, grid, folds):
    model = GBTClassifier(labelCol=data["label"], maxIter=trees)
    builder = ParamGridBuilder()
    for name, values in grid.items():
        builder.addGrid(model.getParam(name), values)
    validator = CrossValidator(
        estimator=model, estimatorParamMaps=builder.build(), evaluator=evaluator(), numFolds=folds, parallelism=threads, seed=1
    )
    return validator.fit(assembled(rows).cache())


spark = spark_session(lambda spark: search(spark.read.parquet(data["train"]["parquet"]).limit(5000), 2, {"maxDepth": [2]}, 2))
with timed():
    fitted = search(spark.read.parquet(data["train"]["parquet"]), params["model"]["maxIter"], params["grid"], params["folds"])
scored = fitted.transform(assembled(spark.read.parquet(data["test"]["parquet"])))
report(quality={"validationArea": max(fitted.avgMetrics), "areaUnderROC": evaluator().evaluate(scored)})
