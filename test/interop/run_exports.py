"""Scores rows with each exported model in a folder, as a user of ONNX Runtime or LightGBM would."""

import json
import sys
from pathlib import Path

import lightgbm
import onnx
import onnxruntime
import pandas as pd

folder = Path(sys.argv[1])
rows = pd.DataFrame(json.loads((folder / "rows.json").read_text()))
MOMENTS = ("seen", "day")


def onnx_input(port):
    column = rows[port.name]
    if port.type == "tensor(string)":
        return column.fillna("").astype(str).to_numpy(object).reshape(-1, 1)
    if port.name in MOMENTS:
        column = (pd.to_datetime(column) - pd.Timestamp(0, unit="s")).dt.total_seconds()
    return column.to_numpy(float).reshape(-1, 1)


def with_onnx(path):
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    outputs = session.run(None, {port.name: onnx_input(port) for port in session.get_inputs()})
    return {port.name: values.tolist() for port, values in zip(session.get_outputs(), outputs)}


def lightgbm_column(name, is_category, markers):
    source, _, part = name.partition(".")
    if source in MOMENTS:
        times = pd.to_datetime(rows[source]).dt
        return times.day_of_week + 1 if part == "weekday" else getattr(times, part)
    column = rows[name].mask(rows[name].isin(markers))
    if not is_category:
        return column.astype(float)
    return (column.astype(str) if name == "n" and markers else column).astype("category")


def with_lightgbm(path):
    booster = lightgbm.Booster(model_file=path)
    infos = booster.dump_model()["feature_infos"]
    markers = [0.5, "pink"] if path.stem == "markers" else []
    frame = pd.DataFrame(
        {name: lightgbm_column(name, infos.get(name, {}).get("values"), markers) for name in booster.feature_name()}
    )
    shares = booster.predict(frame, pred_contrib=True, num_threads=1)
    return {
        "scores": booster.predict(frame, num_threads=1).reshape(len(rows), -1).tolist(),
        "shares": dict(zip([*frame.columns, "base"], shares.T.tolist())),
    }


def with_onnx_or_error(path):
    try:
        return with_onnx(path)
    except Exception as error:
        return {"error": str(error)}


answers = {path.name: with_onnx_or_error(path) for path in folder.glob("*.onnx")}
answers |= {path.name: with_lightgbm(path) for path in folder.glob("*.txt")}
(folder / "answers.json").write_text(json.dumps(answers).replace("NaN", "null"))
