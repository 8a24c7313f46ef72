"""Implicit ALS in `implicit` and pyspark, and the top items of a user in NumPy."""

import numpy as np

from harness import data, load_table, params, report, scratch, threads, timed

TOP = 10


def matrix_of(side, shape=None):
    from scipy import sparse

    user, item, rating = (column.to_numpy() for column in load_table(side).columns)
    return sparse.csr_matrix((rating, (user, item)), shape)


def ndcg_of(user_factors, item_factors):
    rated = matrix_of(data["train"])
    wanted = matrix_of(data["test"], rated.shape)
    worth, gains = 1 / np.log(np.arange(TOP) + 2), []
    for user in np.unique(wanted.nonzero()[0]):
        scores = item_factors @ user_factors[user]
        scores[rated[user].indices] = -np.inf
        best = np.argpartition(-scores, TOP)[:TOP]
        hits = np.isin(best[np.argsort(-scores[best])], wanted[user].indices)
        gains.append(worth[hits].sum() / worth[: wanted[user].nnz].sum())
    return {"ndcgAt10": np.mean(gains)}


def run_implicit():
    """Its confidence is the matrix's value, and its penalty does not grow with a user's ratings, so both are converted."""
    from implicit.cpu.als import AlternatingLeastSquares
    from scipy import sparse
    from threadpoolctl import threadpool_limits

    user, item, rating = (column.to_numpy() for column in load_table(data["train"]).columns)
    with threadpool_limits(1, "blas"), timed():
        confidence = sparse.csr_matrix((1 + params["alpha"] * rating, (user, item)))
        penalty = params["regParam"] * len(rating) / np.sqrt(np.prod(confidence.shape, dtype=float))
        model = AlternatingLeastSquares(params["rank"], penalty, iterations=params["maxIter"], num_threads=threads, random_state=1)
        model.fit(confidence, show_progress=False)
    report(quality=ndcg_of(model.user_factors, model.item_factors))


def run_spark():
    from pyspark.ml.recommendation import ALS

    from spark_session import in_memory, spark_session

    settings = {name: params[name] for name in ("rank", "maxIter", "regParam", "alpha")}
    als = ALS(implicitPrefs=True, numUserBlocks=2 * threads, numItemBlocks=2 * threads, seed=1, **settings)
    spark = spark_session(lambda spark: als.fit(spark.read.parquet(data["test"]["parquet"]), {als.maxIter: 1}))
    spark.sparkContext.setCheckpointDir(scratch)
    train = in_memory(spark, data["train"])
    with timed():
        model = als.fit(train)

    def by_id(frame):
        rows = frame.toPandas()
        factors = np.zeros((rows.id.max() + 1, params["rank"]), np.float32)
        factors[rows.id] = np.stack(rows.features)
        return factors

    report(quality=ndcg_of(by_id(model.userFactors), by_id(model.itemFactors)))


def run_numpy():
    random = np.random.default_rng(1)
    users, items = (random.normal(size=(count, params["rank"])).astype(np.float32) for count in (data["users"], data["items"]))
    with timed():
        for batch in np.split(users, len(users) // params["atOnce"]):
            scores = batch @ items.T
            best = np.argpartition(scores, -TOP)[:, -TOP:]
            np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, 1)), 1)


{"implicit": run_implicit, "pyspark": run_spark, "numpy": run_numpy}[params["library"]]()
