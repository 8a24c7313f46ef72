# Will this New York taxi ride be tipped?
name: taxi-tips
sources:
  yellow:
    path: generated-trips.csv
    # sample: { fraction: 0.001, seed: 1234 }
etl:
  # The one step that names the file's columns.
  - name: trips
    sql: |
      SELECT tpep_pickup_datetime AS pickup, tpep_dropoff_datetime AS dropoff, passenger_count AS passengerCount,
        trip_distance AS tripDistance, RatecodeID AS rateCodeId, payment_type::VARCHAR AS paymentType,
        fare_amount AS fareAmount, tip_amount AS tipAmount
      FROM yellow
  - name: period
    sql: SELECT * FROM trips WHERE pickup >= '2009-01-01' AND pickup < '2030-01-01'
  - name: rides
    sql: |
      SELECT passengerCount, tripDistance, paymentType, fareAmount, tipAmount,
        strftime(pickup, '%H') AS pickupHour,
        dayname(pickup) AS weekdayString,
        date_diff('second', pickup, dropoff) AS tripTimeSecs,
        CASE
          WHEN hour(pickup) BETWEEN 7 AND 10 THEN 'AMRush'
          WHEN hour(pickup) BETWEEN 11 AND 15 THEN 'Afternoon'
          WHEN hour(pickup) BETWEEN 16 AND 19 THEN 'PMRush'
          ELSE 'Night'
        END AS trafficTimeBins,
        (tipAmount > 0)::INT AS tipped
      FROM period
      WHERE passengerCount BETWEEN 1 AND 7
        AND tipAmount BETWEEN 0 AND 25 AND tipAmount < fareAmount
        AND fareAmount BETWEEN 1 AND 250
        AND tripDistance > 0 AND tripDistance <= 100
        AND rateCodeId <= 5
        AND paymentType IN ('1', '2')
        AND date_diff('second', pickup, dropoff) BETWEEN 30 AND 7200
plots:
  - { type: histogram, x: tipAmount, bins: 25, title: Tip amount distribution }
  - { type: box, x: passengerCount, y: tipAmount, title: Tip amount by passenger count }
  - { type: scatter, x: fareAmount, y: tipAmount, title: Tip amount by fare amount }
split: { test: 0.3, seed: 1234 }
features:
  - { type: StringIndexer, inputCol: trafficTimeBins, outputCol: trafficTimeBinsIndex }
  - { type: OneHotEncoder, inputCol: trafficTimeBinsIndex, outputCol: trafficTimeBinsVec, dropLast: false }
  - { type: StringIndexer, inputCol: weekdayString, outputCol: weekdayIndex }
  - { type: OneHotEncoder, inputCol: weekdayIndex, outputCol: weekdayVec, dropLast: false }
  - type: RFormula
    formula: >-
      tipped ~ pickupHour + weekdayVec + passengerCount + tripTimeSecs + tripDistance + fareAmount + paymentType
      + trafficTimeBinsVec
model: { type: LogisticRegression, maxIter: 10, regParam: 0.3 }
