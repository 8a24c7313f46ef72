"""Writes ratings, or a table of counts, for cases/estimators.mjs. Each has a train and a test side, in Arrow and Parquet."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from harness import data, scratch

random = np.random.default_rng(1)


def ratings(rows, genres=50):
    """Each user favours three genres, and popularity within a genre falls off. A user has about 100 ratings."""
    users, items = rows // 100, rows // 500
    activity = random.lognormal(sigma=0.8, size=users)
    user = random.choice(users, int(1.3 * rows), p=activity / activity.sum())
    favoured = random.integers(genres, size=(users, 3))[user, random.integers(3, size=len(user))]
    genre = np.where(random.random(len(user)) < 0.8, favoured, random.integers(genres, size=len(user)))
    item = (items // genres * random.random(len(user)) ** 2).astype(np.int64) * genres + genre
    pairs, plays = np.unique(user * items + item, return_counts=True)
    order = random.permutation(len(pairs))
    pairs, plays = pairs[order], plays[order]
    table = pa.table({"user": (pairs // items).astype(np.int32), "item": (pairs % items).astype(np.int32)})
    table = table.append_column("rating", pa.array(plays.astype(np.float32)))
    assert len(table) > rows
    test = table[rows:]
    return table[:rows], test.filter(test["user"].to_numpy() < 2000)


def counts(rows, columns):
    """Counts that depend on one of five classes, and labels that depend on the counts."""
    kind = random.integers(5, size=rows).astype(np.int32)
    means = random.uniform(0.5, 3, size=columns) * random.uniform(0.8, 1.25, size=(5, columns))
    x = [random.poisson(means[kind, at]).astype(np.float64) for at in range(columns)]
    margin = sum(weight * (column - column.mean()) for weight, column in zip(random.normal(size=columns) / columns**0.5, x))
    events = random.poisson(np.exp(0.3 * margin))
    labels = {
        "kind": kind,
        "events": events.astype(np.float64),
        "cost": random.gamma(2 * events + 1e-9) * (events > 0),
        "yes": (margin + random.logistic(size=rows) > 0).astype(np.int32),
        "margin": margin,
    }
    table = pa.table({**{f"x{at}": column for at, column in enumerate(x)}, **labels})
    return table, table[:1]


for side, table in zip(("train", "test"), {"ratings": ratings, "counts": counts}[data.pop("name")](**data)):
    with pa.ipc.new_file(f"{scratch}/{side}.arrow", table.schema) as writer:
        writer.write_table(table, max_chunksize=65_536)
    pq.write_table(table, f"{scratch}/{side}.parquet")
