"""CSV to scores with polars, and scikit-learn or LightGBM: read, split, encode, fit, evaluate, save, score every row."""

import os
import pickle

import numpy as np
import polars as pl

from harness import data, params, report, threads

LABEL = "churned"

frame = pl.read_csv(data["file"], schema_overrides=dict.fromkeys(data["categories"], pl.Categorical))
numbers = [name for name in frame.columns if name != LABEL and name not in data["categories"]]
is_test = np.random.default_rng(1).random(frame.height) < 0.2
labels = frame[LABEL].to_numpy()
codes = [pl.col(name).to_physical() for name in data["categories"]]


def logistic():
    from scipy import sparse
    from sklearn.linear_model import LogisticRegression

    moments = frame.lazy().filter(~is_test).select(pl.col(numbers).mean(), pl.col(numbers).std().name.suffix(" std"))
    moments = moments.collect().row(0, named=True)
    scaled = [(pl.col(name) - moments[name]).fill_null(0) / moments[f"{name} std"] for name in numbers]
    widths = frame.select(code.max() + 1 for code in codes).row(0)
    starts = len(numbers) + np.cumsum((0, *widths))

    def matrix(rows):
        """One-hot columns straight from the codes, which is several times faster than OneHotEncoder."""
        ones = [pl.lit(1).alias(name) for name in data["categories"]]
        values = rows.select(*(column.cast(pl.Float32) for column in scaled + ones)).to_numpy(order="c")
        slots = np.empty(values.shape, np.int32)
        slots[:, : len(numbers)] = np.arange(len(numbers))
        slots[:, len(numbers) :] = rows.select(codes).to_numpy() + starts[:-1]
        row_starts = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
        return sparse.csr_array((values.ravel(), slots.ravel(), row_starts), shape=(rows.height, starts[-1]))

    model = LogisticRegression().fit(matrix(frame.filter(~is_test)), labels[~is_test])
    return model, lambda rows: model.predict_proba(matrix(rows))[:, 1]


def boosted():
    import lightgbm

    def matrix(rows):
        return rows.select(pl.col(numbers).cast(pl.Float32), *(code.cast(pl.Float32) for code in codes)).to_numpy()

    ours = params["model"]
    settings = {
        "objective": "binary",
        "max_depth": ours["maxDepth"],
        "num_leaves": 2 ** ours["maxDepth"],
        "learning_rate": ours["stepSize"],
        "lambda_l2": ours["leafL2"],
        "min_data_in_leaf": ours["minInstancesPerNode"],
        "min_sum_hessian_in_leaf": ours["minHessianPerNode"],
        "num_threads": threads,
        "verbose": -1,
    }
    categories = list(range(len(numbers), len(numbers) + len(codes)))
    train = lightgbm.Dataset(matrix(frame.filter(~is_test)), labels[~is_test], categorical_feature=categories)
    model = lightgbm.train(settings, train, ours["maxIter"])
    return model, lambda rows: model.predict(matrix(rows))


def area_under_roc(truth, scores):
    ranks = pl.Series(scores).rank().to_numpy()
    positives = int(truth.sum())
    return (ranks[truth == 1].sum() - positives * (positives + 1) / 2) / (positives * (len(truth) - positives))


model, predict = logistic() if params["model"]["type"] == "LogisticRegression" else boosted()
with open("model.pickle", "wb") as file:
    pickle.dump(model, file)
# Slices keep the matrix of all the rows out of memory.
chances = np.concatenate([predict(rows) for rows in frame.iter_slices(500_000)])
os.mkdir("scores")
scored = frame.with_columns(prediction=(chances > 0.5).astype(np.int64), probability_0=1 - chances, probability_1=chances)
scored.write_parquet("scores/part.parquet", compression="uncompressed")
report(quality={"areaUnderROC": area_under_roc(labels[is_test], chances[is_test])}, counts={"scored": frame.height})
