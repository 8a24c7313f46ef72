# Forecasts each server's busiest five minutes of an hour, two days ahead, from its session logs.
name: server-load

sources:
  logs:
    path: generated # made by generate.mjs; generated/2016-06-*.csv is one month
    format: csv
    header: false
    onBadRow: skip
    maxBadShare: 0.01
    columns:
      TrafficType: VARCHAR
      SessionStart: TIMESTAMP
      SessionEnd: TIMESTAMP
      ConcurrentConnectionCounts: BIGINT
      MbytesTransferred: DOUBLE
      ServiceGrade: BIGINT
      HTTP1: BIGINT
      ServerType: VARCHAR
      SubService_1_Load: DOUBLE
      SubService_2_Load: DOUBLE
      SubService_3_Load: DOUBLE
      SubService_4_Load: DOUBLE
      SubService_5_Load: DOUBLE
      SecureBytes_Load: DOUBLE
      TotalLoad: DOUBLE
      ServerIP: VARCHAR
      ClientIP: VARCHAR

etl:
  - name: chosen # add a WHERE here to work on a few servers
    sql: SELECT * FROM logs

  - name: slots
    sql: |
      SELECT ServerIP, time_bucket(INTERVAL 5 MINUTE, SessionStart) AS slot,
        sum(TotalLoad) AS sumLoad,
        sum(MbytesTransferred) AS sumBytes,
        sum(SubService_1_Load) AS sumLoad1,
        sum(SubService_2_Load) AS sumLoad2,
        sum(SubService_3_Load) AS sumLoad3,
        sum(SubService_4_Load) AS sumLoad4,
        sum(SubService_5_Load) AS sumLoad5,
        sum(SecureBytes_Load) AS sumLoadSecure
      FROM chosen
      WHERE ServerIP IS NOT NULL AND SessionStart IS NOT NULL AND TotalLoad >= 0
      GROUP BY ALL

  - name: peaks
    sql: |
      SELECT ServerIP, date_trunc('hour', slot) AS hourStart,
        max(sumLoad) AS peakLoad,
        max(sumBytes) AS peakBytes,
        max(sumLoad1) AS peakLoad1,
        max(sumLoad2) AS peakLoad2,
        max(sumLoad3) AS peakLoad3,
        max(sumLoad4) AS peakLoad4,
        max(sumLoad5) AS peakLoad5,
        max(sumLoadSecure) AS peakLoadSecure
      FROM slots
      GROUP BY ALL

  # Frames go by time and not by rows, so an hour or a day with no logs shifts nothing. It counts as no load.
  - name: history
    sql: |
      WITH days AS (
        SELECT ServerIP, hourStart::DATE AS day, avg(COLUMNS('^peak')) FROM peaks GROUP BY ALL
      ), weeks AS (
        SELECT ServerIP, day, coalesce(avg(COLUMNS('^peak(.*)')) OVER week, 0) AS "weekly\1"
        FROM days
        WINDOW week AS (
          PARTITION BY ServerIP ORDER BY day RANGE BETWEEN INTERVAL 8 DAY PRECEDING AND INTERVAL 2 DAY PRECEDING
        )
      ), hours AS (
        SELECT ServerIP, hourStart, peakLoad, epoch(hourStart)::BIGINT // 3600 AS n FROM peaks
      )
      SELECT hours.* EXCLUDE (n), weeks.* EXCLUDE (ServerIP, day),
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 48 PRECEDING AND 48 PRECEDING), 0) AS lag48,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 49 PRECEDING AND 49 PRECEDING), 0) AS lag49,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 50 PRECEDING AND 50 PRECEDING), 0) AS lag50,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 51 PRECEDING AND 51 PRECEDING), 0) AS lag51,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 52 PRECEDING AND 52 PRECEDING), 0) AS lag52,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 55 PRECEDING AND 55 PRECEDING), 0) AS lag55,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 60 PRECEDING AND 60 PRECEDING), 0) AS lag60,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 67 PRECEDING AND 67 PRECEDING), 0) AS lag67,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 72 PRECEDING AND 72 PRECEDING), 0) AS lag72,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 96 PRECEDING AND 96 PRECEDING), 0) AS lag96,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 168 PRECEDING AND 168 PRECEDING), 0) AS lag168,
        coalesce(first(peakLoad) OVER (server RANGE BETWEEN 730 PRECEDING AND 730 PRECEDING), 0) AS lag730
      FROM hours JOIN weeks ON weeks.ServerIP = hours.ServerIP AND weeks.day = hourStart::DATE
      WINDOW server AS (PARTITION BY hours.ServerIP ORDER BY n)

  - name: calendar
    sql: |
      SELECT *,
        year(hourStart) AS year,
        month(hourStart) AS month,
        weekofyear(hourStart) AS week,
        day(hourStart) AS day,
        hour(hourStart) AS hour,
        isodow(hourStart) AS weekday,
        (hour BETWEEN 8 AND 18)::INT AS businessHour,
        (hour BETWEEN 6 AND 9)::INT AS morning,
        date_diff('hour', TIMESTAMP '2009-01-01', hourStart) / 8766 AS trend,
        -- US federal holidays, on the weekday when each is observed
        CASE
          WHEN weekday > 5 THEN 0
          WHEN month * 100 + day IN (101, 704, 1111, 1225) THEN 1
          WHEN weekday = 5 AND month * 100 + day IN (1231, 703, 1110, 1224) THEN 1
          WHEN weekday = 1 AND month * 100 + day IN (102, 705, 1112, 1226) THEN 1
          WHEN year > 2020 AND month = 6 AND (day = 19 OR (day, weekday) IN ((18, 5), (20, 1))) THEN 1
          WHEN weekday = 1 AND (month, (day + 6) // 7) IN ((1, 3), (2, 3), (9, 1), (10, 2)) THEN 1
          WHEN weekday = 1 AND month = 5 AND day > 24 THEN 1
          WHEN weekday = 4 AND month = 11 AND day BETWEEN 22 AND 28 THEN 1
          ELSE 0
        END AS holiday
      FROM history

  - name: labelled # on the full set of real logs, the bounds are 700 and 3500
    sql: SELECT *, CASE WHEN peakLoad <= 100 THEN 'low' WHEN peakLoad <= 500 THEN 'medium' ELSE 'high' END AS label FROM calendar

split: { testWhere: "hourStart >= '2016-06-24'" }

features:
  - { type: StringIndexer, inputCol: ServerIP, outputCol: serverIndex }
  - { type: OneHotEncoder, inputCol: serverIndex, outputCol: serverVec }
  - type: VectorAssembler
    inputCols:
      [
        year,
        month,
        week,
        day,
        hour,
        weekday,
        holiday,
        businessHour,
        morning,
        trend,
        weeklyLoad,
        weeklyBytes,
        weeklyLoad1,
        weeklyLoad2,
        weeklyLoad3,
        weeklyLoad4,
        weeklyLoad5,
        weeklyLoadSecure,
        lag48,
        lag49,
        lag50,
        lag51,
        lag52,
        lag55,
        lag60,
        lag67,
        lag72,
        lag96,
        lag168,
        lag730,
      ]
    outputCol: numbers
  - { type: StandardScaler, inputCol: numbers, outputCol: scaled }
  - { type: VectorAssembler, inputCols: [serverVec, scaled], outputCol: features }

model: { type: RandomForestClassifier, labelCol: label, numTrees: 100, maxDepth: 8, seed: 42 }
