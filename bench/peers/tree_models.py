"""Fits a peer with the like of an Emberline model's settings. Whatever those leave open stays at the peer's default."""

from functools import partial

import numpy as np


def _classes(model, y):
    return int(y.max()) + 1 if model["type"].endswith("Classifier") else 0


def _lightgbm(x, y, model, threads, quantized=False):
    import lightgbm

    classes, loss = _classes(model, y), model.get("lossType", "squared")
    objective = {"squared": "l2", "absolute": "l1"}.get(loss, loss)
    settings = {
        "objective": "multiclass" if classes > 2 else "binary" if classes else objective,
        "num_class": classes if classes > 2 else 1,
        "alpha": model.get("quantile", 0.5),
        "max_depth": model["maxDepth"],
        "num_leaves": model.get("maxLeaves", 2 ** model["maxDepth"]),
        "learning_rate": model["stepSize"],
        "lambda_l2": model["leafL2"],
        "min_data_in_leaf": model["minInstancesPerNode"],
        "min_sum_hessian_in_leaf": model["minHessianPerNode"],
        "max_bin": 255,
        "use_quantized_grad": quantized,
        "num_threads": threads,
        "verbose": -1,
    }
    return lightgbm.train(settings, lightgbm.Dataset(x, y), model["maxIter"])


def _xgboost(x, y, model, threads, device="cpu"):
    import xgboost

    classes, loss = _classes(model, y), model.get("lossType", "squared")
    objective = "count:poisson" if loss == "poisson" else f"reg:{loss}error"
    settings = {
        "objective": "multi:softprob" if classes > 2 else "binary:logistic" if classes else objective,
        "max_depth": model["maxDepth"],
        "eta": model["stepSize"],
        "lambda": model["leafL2"],
        # XGBoost has no least number of rows, but without a class a row's hessian is 1.
        "min_child_weight": model["minHessianPerNode"] if classes or loss == "poisson" else model["minInstancesPerNode"],
        "tree_method": "hist",
        "device": device,
        "max_bin": 255,
        "nthread": threads,
    }
    if classes > 2:
        settings["num_class"] = classes
    if loss == "quantile":
        settings["quantile_alpha"] = model["quantile"]
    if "maxLeaves" in model:
        settings.update(max_leaves=model["maxLeaves"], grow_policy="lossguide")
    matrix = xgboost.QuantileDMatrix(x, y, max_bin=255, nthread=threads, enable_categorical=True)
    return xgboost.train(settings, matrix, model["maxIter"])


def _scikit_learn(x, y, model, threads):
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    kind, share = (RandomForestClassifier, "sqrt") if _classes(model, y) else (RandomForestRegressor, None)
    features = share or -(-x.shape[1] // 3)
    forest = kind(model["numTrees"], max_depth=model["maxDepth"], max_features=features, n_jobs=threads, random_state=1)
    return forest.fit(_codes(x), y)


def _ydf(x, y, model, threads):
    import ydf

    ydf.verbose(0)
    # YDF counts the root as depth 1. Cutting numbers into bins first is its fastest way to train.
    settings = {"label": "label", "max_depth": model["maxDepth"] + 1, "min_examples": 1, "num_threads": threads}
    settings.update(discretize_numerical_columns=True, num_discretized_numerical_bins=255)
    if "numTrees" in model:
        learner = ydf.RandomForestLearner(
            num_trees=model["numTrees"], winner_take_all=False, compute_oob_performances=False, **settings
        )
    else:
        learner = ydf.GradientBoostedTreesLearner(
            num_trees=model["maxIter"],
            shrinkage=model["stepSize"],
            l2_regularization=float(model["leafL2"]),
            use_hessian_gain=True,
            validation_ratio=0.0,
            early_stopping="NONE",
            **{**settings, "discretize_numerical_columns": False},
        )
    return learner.train({**_columns(x), "label": y})


def _columns(x):
    return {f"x{index}": column for index, column in enumerate(x.T)}


def _codes(x):
    """scikit-learn's forests know no categories. Codes serve them better than one-hot columns at a fixed depth."""
    if isinstance(x, np.ndarray):
        return x
    return x.apply(lambda column: column.cat.codes if column.dtype == "category" else column).to_numpy("float32")


def fit_peer(library, x, y, model, threads):
    fits = {
        "lightgbm": _lightgbm,
        "lightgbm-quantized": partial(_lightgbm, quantized=True),
        "xgboost": _xgboost,
        "xgboost-cuda": partial(_xgboost, device="cuda"),
        "scikit-learn": _scikit_learn,
        "ydf": _ydf,
    }
    return fits[library](x, y, model, threads)


def predict_peer(model, x, threads):
    """Values, the probability of class 1, or a column for each class."""
    if hasattr(model, "inplace_predict"):
        return model.inplace_predict(x)
    if hasattr(model, "data_spec"):
        return model.predict(_columns(x), num_threads=threads)
    if hasattr(model, "predict_proba"):
        return model.predict_proba(_codes(x))
    if hasattr(model, "estimators_"):
        return model.predict(_codes(x))
    return model.predict(x, num_threads=threads)
