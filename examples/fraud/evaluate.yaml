# Measures the model in production on the generated payments of the month before the run's date.
name: fraud-evaluation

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
      WHERE date_trunc('month', day) = date_trunc('month', current_date) - INTERVAL 1 MONTH

evaluate:
  model: fraud@production
  by: goods
  floors: { recallByLabel: 0.7 }
