"""Scores each job of a JSON file with pyspark, and writes the answers beside it. spark-models.test.js runs it."""

import json
import sys
from importlib import import_module
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "fixtures" / "generate"))

from pyspark.ml import PipelineModel
from pyspark.ml.classification import RandomForestClassificationModel
from pyspark.ml.feature import OneHotEncoder, StandardScalerModel, VectorAssembler

from small_spark import small_spark

spark = small_spark()


def server_load(folder, rows, numbers):
    """Spark 3 cannot load the encoders of 2.x, so they are made again. Both take their sizes from the indexers."""
    indexers = PipelineModel.load(f"{folder}/stringIndexModel")
    indexed = [stage.getOutputCol() for stage in indexers.stages]
    encoded = [f"{name}_encoded" for name in indexed]
    rows = indexers.transform(rows)
    rows = OneHotEncoder(inputCols=indexed, outputCols=encoded).fit(rows).transform(rows)
    rows = VectorAssembler(inputCols=numbers, outputCol="features").transform(rows)
    rows = StandardScalerModel.load(f"{folder}/featureScaleModel").transform(rows).drop("features")
    rows = VectorAssembler(inputCols=["scaledFeatures", "trend", *encoded], outputCol="features").transform(rows)
    return RandomForestClassificationModel.load(f"{folder}/mlModel").transform(rows)


def answers(job):
    if "mllib" in job:
        module, name = job["mllib"].split(".")
        model = getattr(import_module(f"pyspark.mllib.{module}"), name).load(spark.sparkContext, job["model"])
        return [{"prediction": float(model.predict(vector))} for vector in job["vectors"]]
    rows = spark.read.csv(job["rows"], job["schema"], header=True)
    if "numbers" in job:
        scored = server_load(job["model"], rows, job["numbers"])
    else:
        scored = PipelineModel.load(job["model"]).transform(rows)
    wanted = [name for name in ("id", "prediction", "probability", "predictedLabel") if name in scored.columns]
    by_id = {row.id: row.asDict() for row in scored.select(wanted).collect()}
    return [by_id.get(row) for row in range(job["count"])]


def attempt(job):
    try:
        return answers(job)
    except Exception as error:
        return {"error": str(error)[:3000]}


jobs = Path(sys.argv[1])
found = {name: attempt(job) for name, job in json.loads(jobs.read_text()).items()}
jobs.with_name("answers.json").write_text(json.dumps({"version": spark.version, "answers": found}, default=list))
