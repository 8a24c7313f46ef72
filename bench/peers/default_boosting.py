"""For bench/default-accuracy.mjs: prints the test loss and training time of CatBoost, at its defaults, on each table."""

import json
import sys
import time
from pathlib import Path

import pandas as pd
from catboost import CatBoostClassifier, CatBoostRegressor
from sklearn.metrics import log_loss, root_mean_squared_error

folder, threads = Path(sys.argv[1]), int(sys.argv[2])


def read(file: str) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    frame = pd.read_feather(folder / file)
    label = frame.pop("label")
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    # CatBoost refuses a missing category.
    return frame.fillna(dict.fromkeys(texts, "missing")), label, texts


def measure(table: dict) -> dict[str, float]:
    (x, y, texts), (test_x, test_y, _) = read(table["train"]), read(table["test"])
    kind = CatBoostClassifier if table["hasClasses"] else CatBoostRegressor
    model = kind(cat_features=texts, thread_count=threads, verbose=False, allow_writing_files=False)
    start = time.perf_counter()
    model.fit(x, y)
    seconds = time.perf_counter() - start
    if table["hasClasses"]:
        return {"seconds": seconds, "loss": log_loss(test_y, model.predict_proba(test_x), labels=model.classes_)}
    return {"seconds": seconds, "loss": root_mean_squared_error(test_y, model.predict(test_x))}


print(json.dumps([measure(table) for table in json.loads((folder / "tables.json").read_text())]))
