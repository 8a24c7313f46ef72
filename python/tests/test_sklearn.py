import json
import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_iris, make_blobs
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import emberline.sklearn
from emberline import _node
from emberline.sklearn import GBTClassifier, KMeans, LinearRegression, LogisticRegression


def test_cross_val_score_takes_a_frame_with_text_and_gaps(customers):
    X, y = customers.drop(columns="churned"), customers.churned
    assert cross_val_score(GBTClassifier(maxIter=10), X, y, cv=3, scoring="roc_auc").min() > 0.8


def test_a_pipeline_is_searched_cloned_and_pickled():
    X, y = load_iris(return_X_y=True)
    pipeline = make_pipeline(StandardScaler(), GBTClassifier(maxIter=5))
    search = GridSearchCV(pipeline, {"gbtclassifier__maxDepth": [0, 3]}, cv=2, error_score="raise").fit(X, y)
    assert search.best_params_ == {"gbtclassifier__maxDepth": 3} and search.best_score_ > 0.9
    assert np.array_equal(pickle.loads(pickle.dumps(search)).predict_proba(X), search.predict_proba(X))
    best = search.best_estimator_[-1]
    assert best.feature_importances_.argmax() in (2, 3)
    assert repr(clone(best)) == "GBTClassifier(maxDepth=3, maxIter=5)"
    with pytest.raises(NotFittedError):
        clone(best).predict(X)


@pytest.mark.parametrize(
    "labels", [[30, 4, -1], ["b", "B", "a"], ["10", "9", "x"], [2.0, 0.0, 1.0], [True, False, True]]
)
def test_probabilities_are_in_the_order_of_classes(labels):
    X, y = load_iris(return_X_y=True)
    X, y = X[:, :1], np.array(labels)[y]
    ours, theirs = LogisticRegression(tol=1e-12).fit(X, y), linear_model.LogisticRegression(C=1e12, tol=1e-10).fit(X, y)
    assert np.array_equal(ours.classes_, theirs.classes_)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-3)
    assert np.array_equal(ours.predict(X), theirs.predict(X)) and ours.predict(X).dtype == y.dtype


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, np.ndarray.tolist])
def test_weighted_least_squares_agrees_with_scikit_learn(form):
    X, y = load_diabetes(return_X_y=True)
    weights = np.arange(len(y)) % 3 + 0.5
    expected = linear_model.LinearRegression().fit(X, y, weights).predict(X)
    np.testing.assert_allclose(LinearRegression().fit(form(X), y, weights).predict(form(X)), expected, rtol=1e-4)


@pytest.mark.parametrize("labels", [["10", "9"], ["b", "a"]])
def test_a_margin_is_in_favour_of_the_second_class(labels):
    X, groups = make_blobs(60, centers=[[0, 0], [20, 0]], random_state=0)
    y = np.array(labels)[groups]
    fitted = emberline.sklearn.LinearSVC(regParam=0.01).fit(X, y)
    assert np.array_equal(fitted.decision_function(X) > 0, y == fitted.classes_[1])


def test_kmeans_finds_separate_groups():
    X, groups = make_blobs(300, centers=[[0, 0], [20, 0], [0, 20]], random_state=0)
    assert adjusted_rand_score(groups, KMeans(k=3).fit_predict(X)) == 1


def test_columns_that_differ_from_training_are_refused(customers):
    fitted = GBTClassifier(maxIter=1).fit(customers[["age", "usage"]], customers.churned)
    with pytest.raises(ValueError, match="feature names"):
        fitted.predict(customers[["usage", "age"]])
    with pytest.raises(ValueError, match="3 features"):
        GBTClassifier(maxIter=1).fit(np.eye(4)[:, :2], [0, 1, 0, 1]).predict(np.eye(3))


def test_every_model_of_the_engine_has_an_estimator():
    schema = json.loads((_node._ENGINE / "dist/pipeline.schema.json").read_bytes())["properties"]["model"]
    types = {each["properties"]["type"]["const"] for each in schema.get("oneOf") or schema["anyOf"]}
    # A recommender takes pairs of ids, which is not scikit-learn's shape of problem.
    assert types - {"auto", "ALS"} <= set(vars(emberline.sklearn))
