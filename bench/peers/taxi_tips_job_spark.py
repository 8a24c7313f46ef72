"""examples/taxi-tips in pyspark. It is told the columns' types, which spares it a pass over the file."""

from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import OneHotEncoder, RFormula, StringIndexer

from spark_jobs import time_job, train_and_score

SCHEMA = """pickup TIMESTAMP, dropoff TIMESTAMP, passengerCount INT, tripDistance DOUBLE, rateCodeId INT,
    paymentType STRING, fareAmount DOUBLE, tipAmount DOUBLE"""

RIDES = """
    SELECT passengerCount, tripDistance, paymentType, fareAmount, tipAmount,
      date_format(pickup, 'HH') AS pickupHour,
      date_format(pickup, 'EEEE') AS weekdayString,
      unix_seconds(dropoff) - unix_seconds(pickup) AS tripTimeSecs,
      CASE
        WHEN hour(pickup) BETWEEN 7 AND 10 THEN 'AMRush'
        WHEN hour(pickup) BETWEEN 11 AND 15 THEN 'Afternoon'
        WHEN hour(pickup) BETWEEN 16 AND 19 THEN 'PMRush'
        ELSE 'Night'
      END AS trafficTimeBins,
      int(tipAmount > 0) AS tipped,
      rand(1234) < 0.3 AS held_out
    FROM trips
    WHERE pickup >= '2009-01-01' AND pickup < '2030-01-01'
      AND passengerCount BETWEEN 1 AND 7
      AND tipAmount BETWEEN 0 AND 25 AND tipAmount < fareAmount
      AND fareAmount BETWEEN 1 AND 250
      AND tripDistance > 0 AND tripDistance <= 100
      AND rateCodeId <= 5
      AND paymentType IN ('1', '2')
      AND unix_seconds(dropoff) - unix_seconds(pickup) BETWEEN 30 AND 7200"""

FORMULA = (
    "tipped ~ pickupHour + weekdayVec + passengerCount + tripTimeSecs + tripDistance + fareAmount + paymentType"
    " + trafficTimeBinsVec"
)


def job(spark, path, out):
    spark.read.csv(path, schema=SCHEMA, header=True).createOrReplaceTempView("trips")
    # Cached because every fit reads it. A filter on a draw splits without the sort that randomSplit does.
    rides = spark.sql(RIDES).cache()
    indices = ["trafficTimeBinsIndex", "weekdayIndex"]
    stages = [
        StringIndexer(inputCols=["trafficTimeBins", "weekdayString"], outputCols=indices),
        OneHotEncoder(inputCols=indices, outputCols=["trafficTimeBinsVec", "weekdayVec"], dropLast=False),
        RFormula(formula=FORMULA),
        LogisticRegression(maxIter=10, regParam=0.3),
    ]
    return train_and_score(stages, rides.where("NOT held_out"), rides.where("held_out"), rides, rides.columns[:-1], out)


time_job(job)
