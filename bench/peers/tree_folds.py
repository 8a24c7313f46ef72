"""For bench/tree-accuracy.mjs: cuts one table into folds, and writes them with the peers' predictions for each."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tree_models import fit_peer, predict_peer

job, folder = json.loads(sys.argv[1]), Path(sys.argv[2])
source = Path(job.get("source", "."))
random = np.random.default_rng(1)


def adult():
    names = "age work weight education years marital occupation relation race sex gain loss hours country label"
    frame = pd.read_csv(source / "adult/adult.data", names=names.split(), skipinitialspace=True)
    return frame.assign(label=(frame["label"] == ">50K").astype("int32"))


def housing():
    return pd.read_csv(source / "california-housing/housing.csv").rename(columns={"median_house_value": "label"})


def higgs():
    return pd.read_csv(source / "higgs/binary.train", sep="\t", names=["label", *(f"x{i}" for i in range(28))])


def wine():
    return pd.read_csv(source / "wine-quality/winequality-white.csv", sep=";").rename(columns={"quality": "label"})


def wine_classes():
    frame = wine()
    return frame.assign(label=(frame["label"].clip(4, 8) - 4).astype("int32"))


def flights():
    return pa.ipc.open_file(source).read_pandas()


def generated(rows):
    x = random.normal(size=(rows, 8))
    signal = x[:, 0] + x[:, 1] * x[:, 2] / 2 + np.abs(x[:, 3]) - (x[:, 4] > 1)
    return pd.DataFrame(x, columns=[f"x{i}" for i in range(8)]), signal


def heavy_tail():
    frame, signal = generated(40_000)
    return frame.assign(label=np.exp(signal + 1.5 * random.normal(size=len(frame))))


def counts():
    frame, signal = generated(20_000)
    return frame.assign(label=random.poisson(np.exp(signal / 2)).astype("float64"))


def rare_class():
    frame, signal = generated(200_000)
    noisy = signal + random.logistic(size=len(frame)) / 2
    return frame.assign(label=(noisy > np.quantile(noisy, 0.999)).astype("int32"))


def write(frame, name):
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with pa.ipc.new_file(folder / name, table.schema) as writer:
        writer.write_table(table)


TABLES = {make.__name__: make for make in (adult, housing, higgs, wine, wine_classes, flights, heavy_tail, counts, rare_class)}
table = TABLES[job["table"]]().sample(frac=1, random_state=1)
texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
x = table.drop(columns="label").astype(dict.fromkeys(texts, "category"))
y = table["label"].to_numpy()
for fold in range(job["folds"]):
    is_test = np.arange(len(table)) % 5 == fold
    write(table[~is_test], f"train-{fold}.arrow")
    write(table[is_test], f"test-{fold}.arrow")
    for library in job["peers"]:
        model = fit_peer(library, x[~is_test], y[~is_test], job["model"], 1)
        scores = np.asarray(predict_peer(model, x[is_test], 1), "float64")
        if scores.ndim == 2 and scores.shape[1] == 2:
            scores = scores[:, 1]
        (folder / f"{library}-{fold}.json").write_text(json.dumps(scores.tolist()))
