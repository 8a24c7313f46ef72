"""Emberline's Python package and LightGBM, on the same pandas frame. With `calls`, it times one-row predictions."""

import importlib
import sys
from pathlib import Path

from sklearn.metrics import roc_auc_score

from harness import data, load_frame, params, report, size, threads, timed
from tree_models import fit_peer

sys.path.insert(0, str(Path(__file__).parents[2] / "python/src"))
library = importlib.import_module(params["library"])
features, label = data["features"], data["label"]
is_ours = params["library"] == "emberline"


def train(frame):
    if is_ours:
        return library.train(frame, label, model=params["model"], test=0, threads=threads)
    return fit_peer("lightgbm", frame[features], frame[label].to_numpy(), params["model"], threads)


frame, test = load_frame(data["train"]), load_frame(data["test"])
if "calls" in size:
    model = train(frame)
    rows = [test[features].iloc[[at]] for at in range(100)]
    model.predict(rows[0])
    with timed():
        for call in range(size["calls"]):
            model.predict(rows[call % len(rows)])
else:
    with timed():
        model = train(frame)
scores = model.predict(test[features])
report(quality={"areaUnderROC": roc_auc_score(test[label], scores.probability_1 if is_ours else scores)})
