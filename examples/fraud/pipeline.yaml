# Trains a fraud model on the generated payments from before the run's date, with a threshold that finds 80% of frauds.
name: fraud

params: { data: generated } # the folder that generate.mjs fills

sources:
  payments: { path: "{data}/payments" }
  customers: { path: "{data}/customers.csv" }
  chargebacks: { path: "{data}/chargebacks" }

etl:
  - name: labelled
    sql: |
      SELECT day, hour, goods, channel, payments.amount,
        payments.amount / usualAmount AS timesUsual,
        country <> home AS abroad,
        CASE WHEN chargebacks.payment IS NULL THEN 'ok' ELSE 'fraud' END AS status
      FROM payments JOIN customers USING (customer) LEFT JOIN chargebacks ON chargebacks.payment = payments.payment
      WHERE day < current_date

# The last two weeks test the model. The saved model then trains on them too, as they are the freshest rows.
split: { testWhere: day >= current_date - 14, refit: true }

model:
  {
    type: GBTClassifier,
    labelCol: status,
    positiveLabel: fraud,
    excludeCols: [day],
    maxIter: 80,
    maxDepth: 4,
    minInstancesPerNode: 20,
  }

decision:
  calibrate: isotonic
  threshold: { recall: 0.8 }

promote:
  alias: production
  floors: { areaUnderROC: 0.85 }
  requireClearWin: true
