"""LightGBM over a grid, from a Parquet file: one fit at a time on all threads, or one on each thread.

The rows are binned once. Every fold is a subset of those bins, and is scored from them as its trees grow.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import lightgbm
import numpy as np
import pyarrow.parquet as pq
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold

from harness import data, load_matrix, params, report, threads, timed

model, grid = params["model"], params["grid"]
jobs = threads if params["sideBySide"] else 1
common = {
    "objective": "binary",
    "metric": "auc",
    "lambda_l2": model["leafL2"],
    "min_data_in_leaf": model["minInstancesPerNode"],
    "min_sum_hessian_in_leaf": model["minHessianPerNode"],
    "max_bin": 255,
    "verbose": -1,
}
settings = [
    {**common, "max_depth": depth, "num_leaves": 2**depth, "learning_rate": step}
    for depth, step in product(grid["maxDepth"], grid["stepSize"])
]


def validation_area(setting, training, validation):
    booster = lightgbm.Booster({**setting, "num_threads": threads // jobs}, training)
    booster.add_valid(validation, "validation")
    for _ in range(model["maxIter"]):
        booster.update()
    return booster.eval_valid()[0][2]


with timed():
    table = pq.read_table(data["train"]["parquet"])
    x, y = table.select(data["features"]).to_pandas().to_numpy(), table[data["label"]].to_numpy()
    binned = lightgbm.Dataset(x, y, params={**common, "num_threads": threads}, free_raw_data=False).construct()
    splits = KFold(params["folds"], shuffle=True, random_state=1).split(y)
    folds = [[binned.subset(rows.tolist()).construct() for rows in split] for split in splits]
    with ThreadPoolExecutor(jobs) as pool:
        fits = [[pool.submit(validation_area, setting, *fold) for fold in folds] for setting in settings]
    areas = [np.mean([fit.result() for fit in of_setting]) for of_setting in fits]
    best = lightgbm.train({**settings[np.argmax(areas)], "num_threads": threads}, binned, model["maxIter"])

x, y = load_matrix(data["test"])
report(quality={"validationArea": max(areas), "areaUnderROC": roc_auc_score(y, best.predict(x))})
