# Will this flight arrive more than 15 minutes late? Three million real US flights from 2001.
name: flights
sources:
  flights:
    path: ../../node_modules/vega-datasets/data/flights-3m.parquet
etl:
  - name: labelled
    sql: SELECT date, distance, origin, destination, (delay > 15)::INT AS late FROM flights
split: { test: 0.2, seed: 1 }
# With no `features`, every other column is used: the date by its calendar parts, the airports as categories.
model: { type: GBTClassifier, labelCol: late, maxIter: 100, maxDepth: 6 }
score: { from: labelled, out: scored/ }
