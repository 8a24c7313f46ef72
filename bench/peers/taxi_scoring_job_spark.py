"""examples/taxi-scoring in pyspark. Training is not timed; loading the six models and scoring with them is."""

from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.classification import GBTClassifier, LogisticRegression, RandomForestClassifier
from pyspark.ml.feature import OneHotEncoder, SQLTransformer, StandardScaler, StringIndexer, VectorAssembler
from pyspark.ml.regression import GBTRegressor, LinearRegression, RandomForestRegressor

from harness import data, report, scratch, timed
from spark_jobs import EVEN_SPLITS, write_scores
from spark_session import spark_session

SCHEMA = """vendor_id STRING, rate_code INT, payment_type STRING, pickup_hour INT, weekday INT, passenger_count INT,
    trip_time_in_secs INT, trip_distance DOUBLE, fare_amount DOUBLE, tip_amount DOUBLE, tipped INT"""

KEPT = """passenger_count BETWEEN 1 AND 7 AND payment_type IN ('CSH', 'CRD') AND tip_amount >= 0 AND tip_amount < 30
    AND fare_amount >= 1 AND fare_amount < 150 AND trip_distance > 0 AND trip_distance < 100
    AND trip_time_in_secs > 30 AND trip_time_in_secs < 7200"""

TRAFFIC_BIN = """SELECT *, CASE
    WHEN pickup_hour BETWEEN 7 AND 10 THEN 'AMRush'
    WHEN pickup_hour BETWEEN 11 AND 15 THEN 'Afternoon'
    WHEN pickup_hour BETWEEN 16 AND 19 THEN 'PMRush'
    ELSE 'Night' END AS traffic_bin FROM __THIS__"""

CATEGORIES = ["vendor_id", "rate_code", "payment_type", "traffic_bin"]
NUMBERS = ["pickup_hour", "weekday", "passenger_count", "trip_time_in_secs", "trip_distance", "fare_amount"]
INDICES = [f"{name}_index" for name in CATEGORIES]
VECTORS = [f"{name}_vector" for name in CATEGORIES]
names = []


def trips(spark, path):
    return spark.read.csv(path, schema=SCHEMA, header=True, sep="\t").where(KEPT).cache()


def train(spark):
    indexed = [SQLTransformer(statement=TRAFFIC_BIN), StringIndexer(inputCols=CATEGORIES, outputCols=INDICES)]
    trees = [*indexed, VectorAssembler(inputCols=INDICES + NUMBERS, outputCol="features")]
    linear = [
        *indexed,
        OneHotEncoder(inputCols=INDICES, outputCols=VECTORS, dropLast=False),
        VectorAssembler(inputCols=VECTORS + NUMBERS, outputCol="unscaled"),
        StandardScaler(inputCol="unscaled", outputCol="features"),
    ]
    rows = trips(spark, data["training"]).where("rand(1234) >= 0.25")
    for name, stages in {
        "tipped-logistic": [*linear, LogisticRegression(labelCol="tipped", regParam=0.01)],
        "tipped-forest": [*trees, RandomForestClassifier(labelCol="tipped", numTrees=25)],
        "tipped-boosted": [*trees, GBTClassifier(labelCol="tipped", maxIter=50)],
        "tip-amount-linear": [*linear, LinearRegression(labelCol="tip_amount")],
        "tip-amount-forest": [*trees, RandomForestRegressor(labelCol="tip_amount", numTrees=25, maxDepth=8)],
        "tip-amount-boosted": [*trees, GBTRegressor(labelCol="tip_amount", maxIter=50)],
    }.items():
        Pipeline(stages=stages).fit(rows).save(f"{scratch}/models/{name}")
        names.append(name)


def job(spark, path, out):
    rows = trips(spark, path)
    for name in names:
        write_scores(PipelineModel.load(f"{scratch}/models/{name}"), rows, rows.columns, f"{out}/{name}")


def warm_up(spark):
    train(spark)
    job(spark, data["warmUp"], f"{scratch}/warm-up")


spark = spark_session(warm_up=warm_up, settings=EVEN_SPLITS)
with timed():
    job(spark, data["file"], f"{scratch}/timed")
report(counts={"scored": sum(spark.read.parquet(f"{scratch}/timed/{name}").count() for name in names)})
