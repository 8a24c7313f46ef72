"""XGBoost's CUDA back end, from a table in the host's memory. Opening the device, uploading and binning are counted."""

import json
import sys

from harness import data, load_matrix, params, report, threads, timed

if not data.get("cudaBuild"):
    report(note=f"not run: {data.get('absent', 'nvidia-smi finds no GPU')}")
    sys.exit()

sys.path.insert(0, data["cudaBuild"])

import xgboost  # noqa: E402, F401 (loaded off the clock, and from the CUDA build)
from sklearn.metrics import roc_auc_score  # noqa: E402

from tree_models import fit_peer, predict_peer  # noqa: E402

x, y = load_matrix(data["train"])
with timed():
    model = fit_peer("xgboost-cuda", x, y, params["model"], threads)

# Where it cannot use the GPU, XGBoost warns and carries on with the CPU.
device = json.loads(model.save_config())["learner"]["generic_param"]["device"]
if not (xgboost.build_info()["USE_CUDA"] and device.startswith("cuda")):
    sys.exit("XGBoost ran on the CPU, so this is no comparison with its CUDA back end.")

x, y = load_matrix(data["test"])
quality = {"areaUnderROC": roc_auc_score(y, predict_peer(model, x, threads))}
report(quality=quality, note=f"XGBoost {xgboost.__version__}")
