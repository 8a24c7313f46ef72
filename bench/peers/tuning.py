"""LightGBM under GridSearchCV, from a Parquet file: one fit at a time on all threads, or one on each thread."""

import pyarrow.parquet as pq
from lightgbm import LGBMClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold

from harness import data, load_matrix, params, report, threads, timed

model, grid = params["model"], params["grid"]
jobs = threads if params["sideBySide"] else 1
estimator = LGBMClassifier(
    n_estimators=model["maxIter"],
    reg_lambda=model["leafL2"],
    min_child_samples=model["minInstancesPerNode"],
    min_child_weight=model["minHessianPerNode"],
    max_bin=255,
    n_jobs=threads // jobs,
    verbose=-1,
)
settings = [{"max_depth": [depth], "num_leaves": [2**depth], "learning_rate": grid["stepSize"]} for depth in grid["maxDepth"]]
folds = KFold(params["folds"], shuffle=True, random_state=1)

with timed():
    table = pq.read_table(data["train"]["parquet"])
    x, y = table.select(data["features"]).to_pandas().to_numpy(), table[data["label"]].to_numpy()
    search = GridSearchCV(estimator, settings, scoring="roc_auc", cv=folds, n_jobs=jobs, refit=False).fit(x, y)
    # GridSearchCV's own refit would keep to one fit's share of the threads.
    best = estimator.set_params(**search.best_params_, n_jobs=threads).fit(x, y)

x, y = load_matrix(data["test"])
report(quality={"validationArea": search.best_score_, "areaUnderROC": roc_auc_score(y, best.predict_proba(x)[:, 1])})
