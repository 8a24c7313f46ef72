"""XGBoost's quickest call for one row: inplace_predict, on a row that is already encoded as float32."""

import numpy as np
from sklearn.metrics import roc_auc_score

from harness import data, load_frame, params, report, size, threads, timed
from tree_models import fit_peer

train, test = (load_frame(data[side], params["categories"]) for side in ("train", "test"))
booster = fit_peer("xgboost", train[data["features"]], train[data["label"]].to_numpy(), params["model"], threads)

test = test[: params["distinctRows"]]
encoded = test[data["features"]].apply(lambda column: column.cat.codes if column.dtype == "category" else column)
rows = [np.ascontiguousarray(row[None, :]) for row in encoded.to_numpy("float32")]
for row in rows:
    row[:, [name in params["categories"] for name in data["features"]] & (row[0] < 0)] = np.nan

scores = [booster.inplace_predict(row, validate_features=False)[0] for row in rows]
with timed():
    for call in range(size["calls"]):
        booster.inplace_predict(rows[call % len(rows)], validate_features=False)
report(rows=size["calls"], quality={"areaUnderROC": roc_auc_score(test[data["label"]], scores)})
