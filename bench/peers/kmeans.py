"""KMeans, with the cheapest settings that come within 1% of the best cost.

With params.calibrate, it takes the best cost from scikit-learn's defaults, and finds those settings for each library.
That search is not timed; the race then runs what it found.
"""

import numpy as np

from harness import data, load_matrix, params, report, timed

# From the cheapest. faiss trains on a sample of 256 rows for each centre unless it is told otherwise.
SETTINGS = {
    "scikit-learn": [
        {"init": init, "max_iter": n} for init, steps in (("random", (2, 5, 10, 20)), ("k-means++", (2, 20, 300))) for n in steps
    ],
    "faiss": [
        {"max_points_per_centroid": points, "niter": n, "nredo": redo, "init_method": init}
        for points, n, redo in ((256, 10, 1), (256, 25, 1), (1024, 25, 1), (256, 25, 5), (256, 10, 25))
        for init in (0, 1)
    ],
}


def fitter(library):
    if library == "faiss":
        import faiss

        def fit(x, settings):
            model = faiss.Kmeans(x.shape[1], data["k"], seed=1, **settings)
            model.train(x)
            return model.centroids

        return fit
    from sklearn.cluster import KMeans

    return lambda x, settings: KMeans(data["k"], n_init=1, random_state=1, **settings).fit(x).cluster_centers_


def cost_of(x, centres):
    centres = np.asarray(centres, dtype=x.dtype)
    lengths, scaled = (centres**2).sum(1), -2 * centres.T
    parts = np.array_split(x, len(x) // 2000 + 1)
    return sum(((part - centres[(part @ scaled + lengths).argmin(1)]) ** 2).sum(dtype=np.float64) for part in parts)


def calibrate(x):
    best = cost_of(x, fitter("scikit-learn")(x, {}))
    found = {}
    for library, choices in SETTINGS.items():
        fit = fitter(library)
        found[library] = next((choice for choice in choices if cost_of(x, fit(x, choice)) <= 1.01 * best), None)
    report(best=best, goal=1.01 * best, settings=found)


def run_spark(x):
    """Spark runs as many iterations as scikit-learn needed, since a search of its own would take too long."""
    from pyspark.ml.clustering import KMeans
    from pyspark.ml.feature import VectorAssembler

    from spark_session import in_memory, spark_session

    iterations = min(20, data["settings"]["scikit-learn"]["max_iter"])

    def fit(frame):
        assembler = VectorAssembler(inputCols=data["features"], outputCol="features")
        return KMeans(k=data["k"], maxIter=iterations, seed=1).fit(assembler.transform(frame))

    spark = spark_session(lambda spark: fit(spark.read.parquet(data["train"]["parquet"]).limit(5000)))
    train = in_memory(spark, data["train"])
    with timed():
        model = fit(train)
    report(quality={"costOverBest": cost_of(x, model.clusterCenters()) / data["best"]}, note=f"maxIter {iterations}")


x, _ = load_matrix(data["train"])
if params.get("calibrate"):
    calibrate(x)
elif params["library"] == "pyspark":
    run_spark(x)
elif chosen := data["settings"][params["library"]]:
    fit = fitter(params["library"])
    with timed():
        centres = fit(x, chosen)
    report(quality={"costOverBest": cost_of(x, centres) / data["best"]}, note=str(chosen))
else:
    report(note="no settings reached the goal")
