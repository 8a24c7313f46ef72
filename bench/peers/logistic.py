"""An unpenalised logistic fit, stopped as early as the goal allows.

With params.calibrate, it finds the best loss, and for each library the fastest solver at the loosest tolerance that
comes within the goal of it. That search is not timed; the race then runs what it found.
"""

import time
import warnings

import numpy as np
from harness import data, load_frame, load_matrix, params, report, timed

warnings.simplefilter("ignore")
categories = data["categories"]
TOLERANCES = [10 ** (-half / 2) for half in range(4, 19)]
SOLVERS = {"scikit-learn": ["newton-cholesky", "lbfgs", "newton-cg"], "glum": ["irls-ls", "lbfgs"]}

if categories:
    table = load_frame(data["train"], categories)
    y = table.pop(data["label"]).to_numpy()
    numbers = [name for name in table if name not in categories]
    table[numbers] = (table[numbers] - table[numbers].mean()) / table[numbers].std()
else:
    table, y = load_matrix(data["train"])


def one_hot(frame):
    """Straight from the codes, which is far faster than OneHotEncoder. Each first level is left out."""
    from scipy.sparse import csr_matrix

    indices = np.empty((len(frame), len(frame.columns)), np.int32)
    values = np.ones(indices.shape)
    indices[:, : len(numbers)], values[:, : len(numbers)] = range(len(numbers)), frame[numbers]
    width = len(numbers)
    for column, name in enumerate(categories, len(numbers)):
        codes = frame[name].cat.codes.to_numpy().astype(np.int32)
        indices[:, column], values[:, column] = width + np.maximum(codes - 1, 0), codes > 0
        width += len(frame[name].cat.categories) - 1
    starts = np.arange(0, indices.size + 1, indices.shape[1])
    matrix = csr_matrix((values.ravel(), indices.ravel(), starts), (len(frame), width))
    matrix.eliminate_zeros()
    return matrix


def fitter(library):
    """A function that fits, and gives a function for the margins. Imports happen here, off the clock."""
    if library == "glum":
        from glum import GeneralizedLinearRegressor

        def fit(solver, tol, most=1000):
            settings = {"solver": solver, "gradient_tol": tol, "max_iter": most, "drop_first": True}
            model = GeneralizedLinearRegressor(family="binomial", alpha=0, **settings).fit(table, y)
            return lambda: model.linear_predictor(table)

    else:
        from sklearn.linear_model import LogisticRegression

        def fit(solver, tol, most=1000):
            x = one_hot(table) if categories else table
            model = LogisticRegression(C=np.inf, solver=solver, tol=tol, max_iter=most).fit(x, y)
            return lambda: model.decision_function(x)

    return fit


def loss_of(margins):
    return float(np.mean(np.logaddexp(0, margins) - y * margins))


def fastest(library, best):
    fit, found = fitter(library), {"seconds": np.inf}
    for solver in SOLVERS[library]:
        for tol in TOLERANCES:
            start = time.perf_counter()
            margins = fit(solver, tol)
            seconds = time.perf_counter() - start
            if seconds > found["seconds"]:
                break
            if loss_of(margins()) - best <= data["goal"]:
                found = {"solver": solver, "tol": tol, "seconds": seconds}
                break
    return found


if params.get("calibrate"):
    best = loss_of(fitter("scikit-learn")("newton-cholesky", 1e-10)())
    report(bestLoss=best, **{library: fastest(library, best) for library in SOLVERS})
else:
    chosen, fit = data[params["library"]], fitter(params["library"])
    with timed():
        margins = fit(chosen["solver"], chosen["tol"])
    excess = loss_of(margins()) - data["bestLoss"]
    report(quality={"excessLoss": excess}, note=f"{chosen['solver']}, tolerance {chosen['tol']:.0e}")
