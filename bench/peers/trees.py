"""LightGBM, XGBoost and scikit-learn on the tree cases, from a table in memory, with binning counted."""

from harness import data, load_frame, load_matrix, params, report, threads, timed
from tree_models import fit_peer, predict_peer

categories = params.get("categories", [])


def load(side):
    if not categories:
        return load_matrix(data[side])
    frame = load_frame(data[side], categories)
    return frame[data["features"]], frame[data["label"]].to_numpy()


def train():
    return fit_peer(params["library"], x, y, params["model"], threads)


x, y = load("train")
if params.get("times") == "scoring":
    model = train()
    predict_peer(model, x[:1000], threads)
    with timed():
        predict_peer(model, x, threads)
else:
    with timed():
        model = train()
del x, y

from sklearn.metrics import roc_auc_score  # noqa: E402 (loaded late, so that it adds nothing to the peak of memory)

x, y = load("test")
scores = predict_peer(model, x, threads)
report(quality={"areaUnderROC": roc_auc_score(y, scores if scores.ndim == 1 else scores[:, 1])})
