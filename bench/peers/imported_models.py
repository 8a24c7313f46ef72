"""LightGBM or XGBoost scores a table in memory with a model that it saved. To calibrate, it trains and saves one."""

import numpy as np
import pandas as pd

from harness import data, load_frame, load_matrix, params, report, scratch, size, threads, timed
from tree_models import fit_peer, predict_peer

TRAINING_ROWS = 50_000
MODEL = {"type": "GBTClassifier", "maxIter": 100, "stepSize": 0.1, "maxDepth": 6}
LEAVES = {"leafL2": 1, "minInstancesPerNode": 1, "minHessianPerNode": 1}

if data["categories"]:
    frame = load_frame(data["train"], data["categories"])
    x, y = frame[data["features"]], frame[data["label"]].to_numpy()
else:
    x, y = load_matrix(data["train"])

if params.get("calibrate"):
    # A frame, so that the files hold the columns' names.
    sample = pd.DataFrame(x[:TRAINING_ROWS], columns=data["features"])
    for library, name in (("lightgbm", "model.txt"), ("xgboost", "model.json")):
        model = fit_peer(library, sample, y[:TRAINING_ROWS], MODEL | LEAVES, threads)
        model.save_model(f"{scratch}/{name}")
else:
    if params["library"] == "lightgbm":
        import lightgbm

        model = lightgbm.Booster(model_file=f"{data['models']}/model.txt")
    else:
        import xgboost

        model = xgboost.Booster({"nthread": threads}, model_file=f"{data['models']}/model.json")
        if not data["categories"]:
            # It scores an array faster than a frame, but only if the model has no names to check.
            model.feature_names = None
    predict_peer(model, x[:1000], threads)
    with timed():
        scores = predict_peer(model, x[: size["rows"]], threads)
    report(quality={"meanProbability": np.mean(scores, dtype="float64")}, rows=size["rows"])
