"""Spark ML's boosting and forest, from a cached table, at Spark's own default of 32 bins where categories allow."""

from pyspark.ml import Pipeline
from pyspark.ml.classification import GBTClassifier, RandomForestClassifier
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import StringIndexer, VectorAssembler

from harness import data, params, report, timed
from spark_session import in_memory, spark_session

model, categories = params["model"], params.get("categories", [])


def pipeline(trees):
    indexed = [f"{name}_index" for name in categories]
    stages = [StringIndexer(inputCols=categories, outputCols=indexed, handleInvalid="keep")] if categories else []
    numbers = [name for name in data["features"] if name not in categories]
    stages.append(VectorAssembler(inputCols=numbers + indexed, outputCol="features"))
    common = {"labelCol": data["label"], "maxDepth": model["maxDepth"], "maxBins": 255 if categories else 32}
    if "numTrees" in model:
        return Pipeline(stages=[*stages, RandomForestClassifier(numTrees=trees, **common)])
    return Pipeline(stages=[*stages, GBTClassifier(maxIter=trees, stepSize=model["stepSize"], **common)])


spark = spark_session(lambda spark: pipeline(3).fit(spark.read.parquet(data["train"]["parquet"]).limit(5000)))
train = in_memory(spark, data["train"])
with timed():
    fitted = pipeline(model.get("numTrees") or model["maxIter"]).fit(train)
scored = fitted.transform(spark.read.parquet(data["test"]["parquet"]))
report(quality={"areaUnderROC": BinaryClassificationEvaluator(labelCol=data["label"], numBins=0).evaluate(scored)})
