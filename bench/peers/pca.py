"""scikit-learn's PCA, with the solver that it chooses itself."""

from sklearn.decomposition import PCA

from harness import data, load_matrix, report, size, timed

x, _ = load_matrix(data["train"])
with timed():
    fitted = PCA(size["k"]).fit(x)
report(quality={"explainedVariance": fitted.explained_variance_ratio_.sum()}, note=fitted._fit_svd_solver)
