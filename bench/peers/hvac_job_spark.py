"""examples/hvac in pyspark. It is told the columns' types, which spares it a pass over the file."""

from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import HashingTF, Tokenizer

from spark_jobs import time_job, train_and_score

SCHEMA = "Date DATE, Time STRING, TargetTemp INT, ActualTemp INT, System INT, SystemAge INT, BuildingID INT"


def job(spark, path, out):
    readings = spark.read.csv(path, schema=SCHEMA, header=True)
    # Cached because three steps read it.
    rows = readings.selectExpr(
        "concat(System, ' ', SystemAge) AS SystemInfo", "int(ActualTemp > TargetTemp) AS label"
    ).cache()
    stages = [
        Tokenizer(inputCol="SystemInfo", outputCol="words"),
        HashingTF(inputCol="words", outputCol="features"),
        LogisticRegression(maxIter=10, regParam=0.01, fitIntercept=False),
    ]
    return train_and_score(stages, rows, rows, rows, rows.columns, out)


time_job(job)
