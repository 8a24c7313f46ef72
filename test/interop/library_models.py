"""Trains small models with LightGBM and XGBoost on generated data, and saves them in a folder with their answers."""

import json
import sys
from pathlib import Path

import lightgbm as lgb
import numpy as np
import pandas as pd
import xgboost as xgb

folder = Path(sys.argv[1])
random = np.random.default_rng(1)
CITIES = [f"city {number}" for number in range(40)]


def generated(count):
    def sometimes(values):
        return pd.Series(values).where(random.random(count) > 0.15)

    return pd.DataFrame(
        {
            "full": random.normal(size=count).round(1),
            "gaps": sometimes(random.normal(size=count)),
            "constant": np.ones(count),
            "city": pd.Categorical(sometimes(random.choice(CITIES, count)), CITIES),
            "size": pd.Categorical(random.choice([5, 10, 20], count), [5, 10, 20]),
            "flag": random.random(count) > 0.5,
            "unit price": random.integers(0, 9, count) * 0.1,
        }
    )


train, rows = generated(800), generated(300)
signal = train["full"] + train["gaps"].fillna(2) + train["city"].cat.codes % 3 + (train["size"] == 10) + train["flag"]
signal += 3 * train["unit price"] + random.normal(size=len(train)) / 3
labels = {
    "amount": np.exp(signal / 4),
    "binary": (signal > 4).astype(int),
    "classes": np.digitize(signal, [2.5, 4.5]),
}
# Missing where training had none, and tiny values, which LightGBM reads as 0.
rows.loc[:19, "full"] = np.nan
rows.loc[20:25, "full"] = [1e-36, -1e-36, -float(np.float32(1e-35)), 1e-34, -1e-34, 1e30]
cases = {}


def with_thresholds(thresholds):
    """The rows, with values on and around some thresholds, as doubles and as float32."""
    near = []
    for value in thresholds[:12]:
        middle = (float(np.nextafter(np.float32(value), np.float32(-np.inf))) + value) / 2
        near += [np.nextafter(point, point + step) for point in (value, middle) for step in (-1, 0, 1)]
    changed = rows.copy()
    changed.loc[30 : 29 + len(near), "gaps"] = near
    return changed


def record(name, given, names, scores, contributions=None):
    records = given.astype(object).where(given.notna(), None).set_axis(names, axis=1).to_dict("records")
    shares = None if contributions is None else contributions.reshape(len(given), -1, len(names) + 1).tolist()
    cases[name] = {"rows": records, "scores": scores.reshape(len(given), -1).tolist(), "contributions": shares}


def lightgbm(name, label, change=lambda frame: frame, refused=False, dataset=None, **settings):
    data = lgb.Dataset(change(train), labels[label], **(dataset or {}))
    common = {"num_leaves": 12, "min_data_per_group": 5, "cat_smooth": 1, "verbose": -1, "num_threads": 1}
    booster = lgb.train({"objective": name, **common, **settings}, data, 8)
    booster.save_model(folder / f"{name}.txt")
    if refused:
        return
    splits = booster.trees_to_dataframe()
    given = change(with_thresholds(list(splits[splits["split_feature"] == "gaps"]["threshold"])))
    # LightGBM's contributions leave out both the sigmoid's scale and a forest's division.
    contributions = None if name in ("sigmoid", "rf") else booster.predict(given, pred_contrib=True, num_threads=1)
    scores = booster.predict(given, num_threads=1)
    record(f"{name}.txt", pd.DataFrame(given), booster.feature_name(), scores, contributions)


def as_codes(frame):
    codes = frame.assign(city=frame["city"].cat.codes, size=frame["size"].astype(int))
    return codes.assign(city=codes["city"].where(codes["city"] >= 0)).astype(float)


def with_strays(frame):
    """Codes that training never saw."""
    codes = as_codes(frame)
    if len(frame) == len(rows):
        codes.loc[200:203, "city"] = [-1, 40, 64, 5000]
    return codes


def ordered(frame):
    return frame.assign(city=frame["city"].cat.as_ordered())


def accented(frame):
    return frame.assign(city=frame["city"].cat.rename_categories(lambda city: f"é{city}"))


for objective in "regression regression_l1 huber fair quantile mape poisson gamma tweedie".split():
    lightgbm(objective, "amount")
for objective in ("binary", "cross_entropy"):
    lightgbm(objective, "binary")
for objective in ("lambdarank", "rank_xendcg"):
    lightgbm(objective, "classes", dataset={"group": [40] * 20})
lightgbm("multiclass", "classes", num_class=3)
lightgbm("sigmoid", "binary", objective="binary", sigmoid=0.7)
lightgbm("rf", "classes", objective="multiclass", num_class=3, boosting="rf", bagging_freq=1, bagging_fraction=0.7)
lightgbm("dart", "amount", objective="l2", boosting="dart", drop_rate=0.5)
lightgbm("no-missing", "amount", objective="l2", use_missing=False)
lightgbm("custom", "amount", objective=lambda scores, data: (scores - data.get_label(), np.ones(len(scores))))
lightgbm("stumps", "amount", objective="l2", min_gain_to_split=1e9)
lightgbm("ordered", "amount", ordered, objective="l2")
lightgbm("accented", "amount", accented, objective="l2")
lightgbm("codes", "amount", with_strays, dataset={"categorical_feature": ["city", "size"]}, objective="l2")
lightgbm("array", "amount", lambda frame: as_codes(frame).to_numpy(), objective="l2")
lightgbm("multiclassova", "classes", refused=True, num_class=3)
lightgbm("cross_entropy_lambda", "binary", refused=True)
for setting in ("linear_tree", "zero_as_missing", "reg_sqrt"):
    lightgbm(setting, "amount", refused=True, objective="l2", **{setting: True})


def xgboost(name, label, change=lambda frame: frame, refused=False, matrix=None, ending="json", **settings):
    def matrix_of(frame, **more):
        types = {"feature_types": list("qqqccqq")} if change is with_strays else {}
        return xgb.DMatrix(frame, enable_categorical=True, nthread=1, **types, **more)

    data = matrix_of(change(train), **{"label": labels[label], **(matrix or {})})
    booster = xgb.train({"objective": name, "nthread": 1, "verbosity": 0, "max_depth": 4, **settings}, data, 6)
    file = f"{name.replace(':', '-')}.{ending}"
    booster.save_model(folder / file)
    if refused:
        return
    trees = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]
    trees = trees.get("gbtree", trees)["model"]["trees"]
    tests = [test for tree in trees for test in zip(tree["split_indices"], tree["split_conditions"])]
    given = change(with_thresholds([float(np.float32(value)) for feature, value in tests if feature == 1]))
    names = booster.feature_names or [f"f{index}" for index in range(booster.num_features())]
    contributions = booster.predict(matrix_of(given), pred_contribs=True)
    record(file, pd.DataFrame(given), names, booster.predict(matrix_of(given)), contributions)


for objective in "squarederror squaredlogerror pseudohubererror absoluteerror gamma tweedie".split():
    xgboost(f"reg:{objective}", "amount")
for objective in ("count:poisson", "survival:cox"):
    xgboost(objective, "amount")
for objective in ("binary:logistic", "binary:logitraw", "reg:logistic"):
    xgboost(objective, "binary")
for objective in ("rank:pairwise", "rank:ndcg", "rank:map"):
    xgboost(objective, "binary", matrix={"group": [40] * 20})
for objective in ("multi:softprob", "multi:softmax"):
    xgboost(objective, "classes", num_class=3)
xgboost("reg:quantileerror", "amount", quantile_alpha=0.8)
xgboost("survival:aft", "amount", matrix={f"label_{side}_bound": labels["amount"] for side in ("lower", "upper")})
xgboost("multi:softprob", "classes", ending="ubj", num_class=3, num_parallel_tree=2, subsample=0.7)
xgboost("dart", "binary", objective="binary:logistic", booster="dart", rate_drop=0.5)
xgboost("pruned", "amount", as_codes, objective="reg:squarederror", tree_method="exact", gamma=3)
xgboost("codes", "amount", with_strays, objective="reg:squarederror")
xgboost("array", "amount", lambda frame: as_codes(frame).to_numpy(), objective="reg:squarederror")
xgboost("binary:hinge", "binary", refused=True)
xgboost("gblinear", "amount", as_codes, refused=True, objective="reg:squarederror", booster="gblinear")
xgboost("quantiles", "amount", refused=True, objective="reg:quantileerror", quantile_alpha=[0.2, 0.8])
xgboost("vectors", "classes", as_codes, True, objective="multi:softprob", num_class=3, multi_strategy="multi_output_tree")
xgboost("accented", "amount", accented, refused=True, objective="reg:squarederror")

stopped = xgb.XGBClassifier(learning_rate=1, early_stopping_rounds=3, enable_categorical=True, n_jobs=1)
stopped.fit(train[:400], labels["binary"][:400], eval_set=[(train[400:], labels["binary"][400:])], verbose=False)
stopped.save_model(folder / "stopped.json")
record("stopped.json", rows, rows.columns, stopped.predict_proba(rows))
stopped.get_booster().save_model(folder / "stopped-booster.json")
record("stopped-booster.json", rows, rows.columns, stopped.get_booster().inplace_predict(rows))

rows.to_csv(folder / "rows.csv", index=False)
by_file = lgb.Booster(model_file=folder / "binary.txt").predict(rows, num_threads=1).tolist()
(folder / "answers.json").write_text(json.dumps({"cases": cases, "ofCsv": by_file}))
