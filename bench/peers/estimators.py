"""The peers of GeneralizedLinearRegression, NaiveBayes, LinearSVC and IsotonicRegression. Quality is on the training rows."""

import numpy as np

from harness import data, load_matrix, params, report, timed

x, y = load_matrix(data["train"], order=params.get("order", "C"))


def glm():
    from glum import GeneralizedLinearRegressor, TweedieDistribution

    power = params["power"]
    family = "poisson" if power == 1 else TweedieDistribution(power)
    with timed():
        model = GeneralizedLinearRegressor(family=family, link="log", alpha=0).fit(x, y)
    return {"meanDeviance": model.family_instance.deviance(y, model.predict(x)) / len(y)}


def bayes():
    from sklearn.naive_bayes import GaussianNB, MultinomialNB

    with timed():
        model = (GaussianNB if params["modelType"] == "gaussian" else MultinomialNB)().fit(x, y)
    return {"accuracy": model.score(x, y)}


def svc():
    """Its default loss is the squared hinge, which its fastest solver needs."""
    from sklearn.svm import LinearSVC

    with timed():
        model = LinearSVC(C=1 / (params["regParam"] * len(y)), loss=params["loss"], random_state=1).fit(x, y)
    return {"accuracy": model.score(x, y)}


def isotonic():
    from sklearn.isotonic import IsotonicRegression

    with timed():
        model = IsotonicRegression().fit(x[:, 0], y)
    return {"mse": np.mean((model.predict(x[:, 0]) - y) ** 2)}


report(quality={"glm": glm, "bayes": bayes, "svc": svc, "isotonic": isotonic}[params["fit"]]())
