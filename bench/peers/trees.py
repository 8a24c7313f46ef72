"""LightGBM, XGBoost, scikit-learn and YDF on the tree cases, from a table in memory, with binning counted."""

import importlib

import numpy as np

from harness import data, load_frame, load_matrix, params, report, size, threads, timed
from tree_models import fit_peer, predict_peer

library, categories, times = params["library"], params.get("categories", []), params.get("times")
importlib.import_module({"lightgbm-quantized": "lightgbm", "scikit-learn": "sklearn.ensemble"}.get(library, library))


def load(side):
    if not categories:
        # Each gets the layout that it reads fastest.
        return load_matrix(data[side], order="F" if library in ("ydf", "scikit-learn") else "C")
    frame = load_frame(data[side], categories)
    return frame[data["features"]], frame[data["label"]].to_numpy()


def train(rows=None):
    return fit_peer(library, x[:rows], y[:rows], params["model"], threads)


def contributions(rows):
    if library == "lightgbm":
        return model.predict(rows, pred_contrib=True, num_threads=threads)
    import xgboost

    return model.predict(xgboost.DMatrix(rows, nthread=threads), pred_contribs=True)


x, y = load("train")
if times:
    model = train(size["trainRows"])
    work = contributions if times == "explaining" else lambda rows: predict_peer(model, rows, threads)
    work(x[:1000])
    with timed():
        work(x[: size["rows"]])
else:
    with timed():
        model = train()
del x, y

from sklearn.metrics import roc_auc_score  # noqa: E402 (loaded late, so that it adds nothing to the peak of memory)

x, y = load("test")
scores = predict_peer(model, x, threads)
if scores.ndim == 2 and scores.shape[1] > 2:
    quality = {"logLoss": -np.log(scores[np.arange(len(y)), y], dtype="float64").mean()}
else:
    quality = {"areaUnderROC": roc_auc_score(y, scores if scores.ndim == 1 else scores[:, 1])}
report(quality=quality, rows=size["rows"] if times else data["rows"])
