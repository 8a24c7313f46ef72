"""Turns a set of texts into sparse vectors of word counts, so that every contender fits the same matrix."""

import json
import os

import pyarrow as pa
from sklearn.feature_extraction.text import CountVectorizer

job = json.loads(os.environ["EMBERLINE_BENCH_JOB"])
texts = pa.ipc.open_file(job["data"]["train"]["arrow"]).read_all()
counts = CountVectorizer(analyzer=str.split, dtype="float64").fit_transform(texts["text"].to_pylist())
counts.sort_indices()
members = {
    "size": pa.array([counts.shape[1]] * len(texts), pa.int32()),
    "indices": pa.ListArray.from_arrays(counts.indptr, counts.indices),
    "values": pa.ListArray.from_arrays(counts.indptr, counts.data),
}
table = pa.table({"features": pa.StructArray.from_arrays(list(members.values()), list(members)), "label": texts["label"]})
with pa.ipc.new_file(f"{job['scratch']}/train.arrow", table.schema) as writer:
    writer.write_table(table)
