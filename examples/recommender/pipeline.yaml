name: recommender
sources:
  plays: { path: generated/plays.csv }
etl:
  - name: counts
    sql: SELECT listener, song, count(*) AS plays FROM plays GROUP BY listener, song
split: { test: 0.2 }
model: { type: ALS, userCol: listener, itemCol: song, ratingCol: plays, implicitPrefs: true, alpha: 5 }
tune:
  model: { rank: [6, 12, 24] }
  folds: 2
promote:
  floors: { ndcgAtK: 0.1 }
