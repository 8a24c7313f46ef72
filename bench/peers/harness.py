"""What a peer's script needs: its job, the data, a clock and a way to report."""

import json
import os
import threading
import time
from contextlib import contextmanager

_job = json.loads(os.environ["EMBERLINE_BENCH_JOB"])
data, size, params, threads, scratch = (_job[key] for key in ("data", "size", "params", "threads", "scratch"))
_sections = []


@contextmanager
def timed():
    """The reported time is the sum of these sections."""
    start = time.perf_counter()

    def give_up():
        report(seconds=sum(_sections) + time.perf_counter() - start, unfinished=True)
        os._exit(0)

    timer = threading.Timer(_job.get("patience", threading.TIMEOUT_MAX) - sum(_sections), give_up)
    timer.daemon = True
    timer.start()
    yield
    timer.cancel()
    _sections.append(time.perf_counter() - start)


def report(**fields):
    """Takes quality and counts (dicts of numbers), rows, note, and seconds to replace the timed sections."""
    if _sections:
        fields.setdefault("seconds", sum(_sections))
    with open(_job["reportFile"], "w") as file:
        json.dump(fields, file, default=float)


def load_table(side):
    import pyarrow as pa

    return pa.ipc.open_file(pa.OSFile(side["arrow"])).read_all()


def load_frame(side, categories=()):
    """A pandas frame. The named columns become categories, with the same codes on both sides of the data set."""
    import pandas as pd

    frame = load_table(side).to_pandas()
    train = load_table(data["train"]) if categories else None
    for name in categories:
        known = pd.Index(sorted(train[name].unique().to_pylist()))
        frame[name] = pd.Categorical.from_codes(known.get_indexer(frame[name]), known)
    return frame


def load_matrix(side, dtype=None, order="C"):
    """(X, y) of an all-numeric data set, filled batch by batch so that loading leaves no second copy in memory."""
    import numpy as np
    import pyarrow as pa

    reader = pa.ipc.open_file(pa.OSFile(side["arrow"]))
    features = data["features"]
    x = np.empty((side["rows"], len(features)), dtype or reader.schema.field(0).type.to_pandas_dtype(), order)
    labels, start = [], 0
    for index in range(reader.num_record_batches):
        batch = reader.get_batch(index)
        for column, name in enumerate(features):
            x[start : start + len(batch), column] = batch[name].to_numpy()
        labels.append(batch[data["label"]].to_numpy().copy())
        start += len(batch)
    return x, np.concatenate(labels)
