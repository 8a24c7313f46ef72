"""Writes one data set: generate.py NAME OPTIONS_JSON FOLDER SOURCE. Each generator yields (side, table) pieces."""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

PIECE_ROWS = 65_536


def pieces(options):
    for side, rows in (("train", options["rows"]), ("test", options["testRows"])):
        for start in range(0, rows, PIECE_ROWS):
            yield side, min(PIECE_ROWS, rows - start)


def dense(options, _source):
    random = np.random.default_rng(options["seed"])
    columns, classes = options["columns"], options["classes"]
    outputs = classes if classes > 2 else 1
    weights = random.normal(size=(columns, outputs)) / np.sqrt(columns)
    pairs = random.integers(columns, size=(outputs, 12, 2))
    # Real columns are correlated and differ in scale, which decides how hard a linear fit is.
    loadings = random.normal(size=(3, columns)) * 0.5
    scales = np.exp(random.normal(size=columns))
    offsets = random.normal(size=columns)
    for side, rows in pieces(options):
        x = random.normal(size=(rows, columns)) + random.normal(size=(rows, 3)) @ loadings
        margins = 1.5 * x @ weights
        if options["truth"] == "nonlinear":
            margins *= 0.5
            for output in range(outputs):
                for term, (i, j) in enumerate(pairs[output]):
                    a, b = x[:, i], x[:, j]
                    shape = (0.3 * a * b, np.sin(2 * a), (a > 0.5) * np.sign(b), np.abs(a) - np.abs(b))[term % 4]
                    margins[:, output] += 0.6 * shape
        if classes == 0:
            label = margins[:, 0] + random.normal(size=rows)
        elif classes == 2:
            label = (margins[:, 0] + random.logistic(size=rows) > 0).astype(np.int32)
        else:
            label = (margins + random.gumbel(size=margins.shape)).argmax(axis=1).astype(np.int32)
        values = np.asfortranarray((x + offsets) * scales, dtype=options["type"])
        yield side, pa.table({**{f"x{i}": values[:, i] for i in range(columns)}, "label": label})


def clusters(options, _source):
    random = np.random.default_rng(options["seed"])
    columns, groups = options["columns"], options["groups"]
    centres = 2 * random.normal(size=(groups, columns))
    shares, spreads = random.uniform(0.5, 2, size=groups), random.uniform(0.7, 1.3, size=groups)
    for side, rows in pieces(options):
        label = random.choice(groups, rows, p=shares / shares.sum()).astype(np.int32)
        values = np.asfortranarray(centres[label] + spreads[label, None] * random.normal(size=(rows, columns)), np.float32)
        yield side, pa.table({**{f"x{i}": values[:, i] for i in range(columns)}, "label": label})


def texts(options, _source):
    random = np.random.default_rng(options["seed"])
    size = options["vocabulary"]
    letters = np.array(list("etaoinshrdlucmfwypvbgk"))
    words = ["".join(random.choice(letters, random.integers(2, 5 + min(rank // 50, 6)))) for rank in range(size)]
    words = [word.capitalize() if rank % 11 == 5 else word for rank, word in enumerate(words)]
    words = pa.array([word + "é" if rank % 199 == 198 else word for rank, word in enumerate(words)])
    frequency = 1 / np.arange(1, size + 1)
    leaning = random.normal(size=size) * 0.6
    for side, rows in pieces(options):
        offsets = np.concatenate([[0], np.cumsum(random.integers(4, 21, size=rows))]).astype(np.int32)
        drawn = random.choice(size, offsets[-1], p=frequency / frequency.sum())
        text = pc.binary_join(pa.ListArray.from_arrays(offsets, words.take(drawn)), " ")
        label = np.add.reduceat(leaning[drawn], offsets[:-1]) + random.logistic(size=rows) > 0
        yield side, pa.table({"text": text, "label": label.astype(np.int32)})


def categories(options, _source):
    random = np.random.default_rng(options["seed"])
    sizes = {"shop": options["levels"], "item": options["levels"], "region": 50}
    effects = {name: random.normal(size=size) * 0.7 for name, size in sizes.items()}
    for side, rows in pieces(options):
        x = random.normal(size=(6, rows)).astype(np.float32)
        # Squaring makes some categories far commoner than others, and leaves none out.
        codes = {name: (size * random.random(rows) ** 2).astype(np.int32) for name, size in sizes.items()}
        margin = x[0] + 0.5 * x[1] * x[2] + np.sin(2 * x[3]) + sum(effects[name][codes[name]] for name in sizes)
        texts = {name: pc.binary_join_element_wise(name, pa.array(codes[name]).cast(pa.string()), "-") for name in sizes}
        label = (margin + random.logistic(size=rows) > 0).astype(np.int32)
        yield side, pa.table({**{f"x{i}": column for i, column in enumerate(x)}, **texts, "label": label})


def flights(options, source):
    random = np.random.default_rng(1)
    raw = pq.read_table(source)
    raw = raw.take(np.sort(random.permutation(len(raw))[: options["rows"]]))
    parts = {"month": pc.month, "day": pc.day, "weekday": pc.day_of_week, "hour": pc.hour}
    calendar = pa.string() if options["calendar"] == "text" else pa.int32()
    table = pa.table(
        {
            **{name: part(raw["date"]).cast(calendar) for name, part in parts.items()},
            "distance": raw["distance"].cast(pa.float32()),
            "origin": raw["origin"].cast(pa.string()),
            "destination": raw["destination"].cast(pa.string()),
            "label": pc.greater(raw["delay"], 15).cast(pa.int32()),
        }
    )
    is_test = random.permutation(len(table)) < len(table) // 5
    for side, kept in (("train", table.filter(~is_test)), ("test", table.filter(is_test))):
        if options["shuffled"]:
            kept = kept.take(random.permutation(len(kept)))
        for start in range(0, len(kept), PIECE_ROWS):
            yield side, kept.slice(start, PIECE_ROWS).combine_chunks()


def main(name, options, folder, source):
    generator = {"dense": dense, "clusters": clusters, "texts": texts, "categories": categories, "flights": flights}[name]
    writers, rows = {}, {"train": 0, "test": 0}
    for side, table in generator(json.loads(options), source):
        if side not in writers:
            writers[side] = (
                pa.ipc.new_file(f"{folder}/{side}.arrow", table.schema),
                pq.ParquetWriter(f"{folder}/{side}.parquet", table.schema),
            )
        for writer in writers[side]:
            writer.write_table(table)
        rows[side] += len(table)
    for pair in writers.values():
        for writer in pair:
            writer.close()
    Path(folder, "about.json").write_text(json.dumps({"features": table.column_names[:-1], "rows": rows}))


main(*sys.argv[1:])
