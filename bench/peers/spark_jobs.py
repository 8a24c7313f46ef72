"""What the pyspark twins of the examples share."""

from pyspark.ml import Pipeline
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.functions import vector_to_array

from harness import data, report, scratch, timed
from spark_session import spark_session

# One part of the file for each thread, all of one size. By default the last part is smaller, and leaves a core idle.
EVEN_SPLITS = {"spark.sql.files.openCostInBytes": "1", "spark.sql.files.maxPartitionBytes": "4g"}


def write_scores(model, rows, columns, folder):
    """The input's columns, the prediction and, for a classifier, the probability of each of two classes."""
    scored = model.transform(rows)
    probabilities = [
        vector_to_array("probability")[label].alias(f"probability_{label}")
        for label in (0, 1)
        if "probability" in scored.columns
    ]
    scored.select(*columns, "prediction", *probabilities).write.parquet(folder)


def train_and_score(stages, train, test, rows, columns, out):
    """Fits, evaluates, saves, and scores every row."""
    model = Pipeline(stages=stages).fit(train)
    area = BinaryClassificationEvaluator().evaluate(model.transform(test))
    model.save(f"{out}/model")
    write_scores(model, rows, columns, f"{out}/scores")
    return area


def time_job(job):
    """Runs job(spark, path, out) on a little data, and then against the clock."""
    spark = spark_session(warm_up=lambda spark: job(spark, data["warmUp"], f"{scratch}/warm-up"), settings=EVEN_SPLITS)
    with timed():
        area = job(spark, data["file"], f"{scratch}/timed")
    scored = spark.read.parquet(f"{scratch}/timed/scores").count()
    report(quality={"areaUnderROC": area}, counts={"scored": scored})
