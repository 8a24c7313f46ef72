# Is a heating system running too hot? Hashed text into logistic regression.
name: hvac
sources:
  readings:
    path: generated-readings.csv
etl:
  - name: labelled
    sql: |
      SELECT System || ' ' || SystemAge AS SystemInfo, (ActualTemp > TargetTemp)::INT AS label
      FROM readings
features:
  - { type: Tokenizer, inputCol: SystemInfo, outputCol: words }
  - { type: HashingTF, inputCol: words, outputCol: features }
model: { type: LogisticRegression, labelCol: label, maxIter: 10, regParam: 0.01, fitIntercept: false }
