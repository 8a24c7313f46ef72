"""Scores customers.csv in a pandas_udf and in this process, and prints both."""

import json

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql.functions import pandas_udf, struct

import emberline

frame = pd.read_csv("customers.csv")
model = emberline.train(frame, "churned", model="LogisticRegression", threads=1)
settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()


@pandas_udf("double")
def risk(rows: pd.DataFrame) -> pd.Series:
    return model.predict(rows)["probability_yes"]


customers = spark.read.csv("customers.csv", header=True, inferSchema=True)
in_spark = [row[0] for row in customers.select(risk(struct(*model.inputs))).collect()]
print(json.dumps({"inSpark": in_spark, "inPython": model.predict(frame).probability_yes.tolist()}))
