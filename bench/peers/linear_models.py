"""The peers' linear fits. Each takes a solver and a tolerance, and gives the margins and the coefficients."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import logsumexp

from harness import data, load_frame, load_matrix, load_table

categories, penalty, classes = data["categories"], data["penalty"], data["classes"]
MOST_ITERATIONS = 2000
# Without a penalty, a level of each category is redundant and the scale of a column changes nothing.
DROPPED = 0 if penalty else 1


def load():
    if data["features"] == ["features"]:
        table = load_table(data["train"])
        size, indices, values = table["features"].combine_chunks().flatten()
        parts = (values.values, indices.values, indices.offsets)
        matrix = csr_matrix(tuple(part.to_numpy().copy() for part in parts), (len(table), size[0].as_py()))
        return matrix, table[data["label"]].to_numpy()
    if not categories:
        return load_matrix(data["train"])
    frame = load_frame(data["train"], categories)
    labels = frame.pop(data["label"]).to_numpy()
    numbers = [name for name in frame if name not in categories]
    values = frame[numbers].astype("float64")
    frame[numbers] = values if penalty else (values - values.mean()) / values.std()
    return frame, labels


def one_hot(frame):
    """Straight from the codes, which is far faster than OneHotEncoder."""
    numbers = [name for name in frame if name not in categories]
    indices = np.empty((len(frame), len(frame.columns)), np.int32)
    values = np.ones(indices.shape)
    indices[:, : len(numbers)], values[:, : len(numbers)] = range(len(numbers)), frame[numbers]
    width = len(numbers)
    for column, name in enumerate(categories, len(numbers)):
        codes = frame[name].cat.codes.to_numpy().astype(np.int32)
        indices[:, column], values[:, column] = width + np.maximum(codes - DROPPED, 0), codes >= DROPPED
        width += len(frame[name].cat.categories) - DROPPED
    starts = np.arange(0, indices.size + 1, indices.shape[1])
    matrix = csr_matrix((values.ravel(), indices.ravel(), starts), (len(frame), width))
    matrix.eliminate_zeros()
    return matrix


def prepared(table, solver):
    """A solver named "... on scaled columns" gets standardised ones, as a careful user would give it."""
    if not solver.endswith("scaled columns"):
        return table
    centred = table - table.mean(axis=0)
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    return centred


def fitter(library):
    """Imports happen here, off the clock. The margins come from a function, so that they can be too."""
    if library == "glum":
        from glum import GeneralizedLinearRegressor

        def fit(table, y, solver, tol):
            x = prepared(table, solver)
            settings = {"solver": solver.split()[0], "gradient_tol": tol, "max_iter": MOST_ITERATIONS}
            family = "binomial" if classes else "normal"
            model = GeneralizedLinearRegressor(family=family, alpha=penalty, l1_ratio=0, drop_first=not penalty, **settings)
            model.fit(x, y)
            return lambda: model.linear_predictor(x), model.coef_

    else:
        from sklearn.linear_model import LogisticRegression, Ridge

        def fit(table, y, solver, tol):
            x = one_hot(table) if categories else prepared(table, solver)
            settings = {"solver": solver.split()[0], "tol": tol, "max_iter": MOST_ITERATIONS}
            if not classes:
                model = Ridge(alpha=penalty * len(y), **settings).fit(x, y)
                return lambda: model.predict(x), model.coef_
            model = LogisticRegression(C=1 / (penalty * len(y)) if penalty else np.inf, **settings).fit(x, y)
            return lambda: model.decision_function(x), model.coef_

    return fit


def objective_of(fitted, y):
    margins, coefficients = fitted[0](), fitted[1]
    if classes > 2:
        losses = logsumexp(margins, axis=1) - margins[np.arange(len(y)), y]
    else:
        losses = np.logaddexp(0, margins) - y * margins if classes else (margins - y) ** 2 / 2
    return float(np.mean(losses) + penalty * np.sum(coefficients**2) / 2)
