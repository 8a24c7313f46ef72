"""The server-load features in pyspark's DataFrame API. It shares no SQL with the example, and takes its holidays from pandas."""

from pandas.tseries.holiday import USFederalHolidayCalendar
from pyspark.sql import Window
from pyspark.sql import functions as F

SCHEMA = """TrafficType string, SessionStart timestamp, SessionEnd timestamp, ConcurrentConnectionCounts int,
    MbytesTransferred double, ServiceGrade int, HTTP1 int, ServerType string, SubService_1_Load double,
    SubService_2_Load double, SubService_3_Load double, SubService_4_Load double, SubService_5_Load double,
    SecureBytes_Load double, TotalLoad double, ServerIP string, ClientIP string"""
MEASURES = {
    "Load": "TotalLoad",
    "Bytes": "MbytesTransferred",
    **{f"Load{n}": f"SubService_{n}_Load" for n in range(1, 6)},
    "LoadSecure": "SecureBytes_Load",
}
LAGS = [48, 49, 50, 51, 52, 55, 60, 67, 72, 96, 168, 730]
# With pruning, Spark does not notice a row that has too many fields.
SETTINGS = {"spark.sql.csv.parser.columnPruning.enabled": "false"}


def features(spark, path):
    logs = spark.read.csv(path, schema=SCHEMA, mode="DROPMALFORMED", timestampFormat="yyyy-MM-dd HH:mm:ss")
    sound = logs.dropna(subset=["ServerIP", "SessionStart"]).where(F.col("TotalLoad") >= 0)
    slots = sound.groupBy("ServerIP", F.floor(F.unix_timestamp("SessionStart") / 300).alias("slot")).agg(
        *[F.sum(column).alias(name) for name, column in MEASURES.items()]
    )
    peaks = (
        slots.groupBy("ServerIP", F.floor(F.col("slot") / 12).alias("n"))
        .agg(*[F.max(name).alias(name) for name in MEASURES])
        .withColumn("d", F.floor(F.col("n") / 24))
        .cache()
    )
    week = Window.partitionBy("ServerIP").orderBy("d").rangeBetween(-8, -2)
    weeks = (
        peaks.groupBy("ServerIP", "d")
        .agg(*[F.avg(name).alias(name) for name in MEASURES])
        .select("ServerIP", "d", *[F.avg(name).over(week).alias(f"weekly{name}") for name in MEASURES])
    )
    hours = Window.partitionBy("ServerIP").orderBy("n")
    start = F.timestamp_seconds(F.col("n") * 3600)
    holidays = [day.date() for day in USFederalHolidayCalendar().holidays("2008-01-01", "2030-01-01")]
    load = F.col("Load")
    return (
        peaks.join(weeks, ["ServerIP", "d"])
        .select(
            "ServerIP",
            F.date_format(start, "yyyy-MM-dd HH:mm:ss").alias("hourStart"),
            load.alias("peakLoad"),
            *[f"weekly{name}" for name in MEASURES],
            *[F.max(load).over(hours.rangeBetween(-lag, -lag)).alias(f"lag{lag}") for lag in LAGS],
            F.year(start).alias("year"),
            F.month(start).alias("month"),
            F.weekofyear(start).alias("week"),
            F.dayofmonth(start).alias("day"),
            F.hour(start).alias("hour"),
            (F.weekday(start) + 1).alias("weekday"),
            F.hour(start).between(8, 18).cast("int").alias("businessHour"),
            F.hour(start).between(6, 9).cast("int").alias("morning"),
            ((F.col("n") * 3600 - 1230768000) / (365.25 * 86400)).alias("trend"),
            F.to_date(start).isin(holidays).cast("int").alias("holiday"),
            F.when(load > 500, "high").when(load > 100, "medium").otherwise("low").alias("label"),
        )
        .fillna(0)
    )
