import gc
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import emberline
from emberline import EmberlineError, _engine

ENDLESS = {"model": {"type": "GBTClassifier", "maxIter": 5000, "stepSize": 0.001}}


def engine_process():
    with _engine.engine() as running:
        return running._process


def scores(model, frame):
    return model.predict(frame).probability_yes.tolist()


def test_ctrl_c_stops_a_run_and_earlier_models_still_work(customers, model):
    # A shell starts a background job with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    expected, process = scores(model, customers), engine_process()

    def press_ctrl_c(progress):
        if progress.task == "train":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        emberline.train(customers, "churned", name="churn", progress=press_ctrl_c, **ENDLESS)
    assert process.poll() == 0
    [record] = Path(".emberline/runs").glob("*/run.json")
    assert json.loads(record.read_bytes())["status"] == "cancelled"
    assert scores(model, customers) == expected


def test_a_killed_engine_is_an_error_and_the_next_call_starts_another(customers, model):
    process = engine_process()
    with pytest.raises(EmberlineError) as caught:
        emberline.train(customers, "churned", progress=lambda _: process.kill(), **ENDLESS)
    assert pickle.loads(pickle.dumps(caught.value)).retryable
    assert len(model.predict(customers)) == len(customers)


def test_progress_is_drawn_as_bars(customers, capsys, monkeypatch):
    monkeypatch.setattr("emberline._progress._DELAY_SECONDS", 0)
    emberline.train(customers, "churned", model="GBTClassifier", maxIter=7)
    assert capsys.readouterr().err == ""
    emberline.train(customers, "churned", model="GBTClassifier", maxIter=7, progress=True)
    assert "rounds/s" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_pickled_model_scores_in_a_forked_process(customers, model):
    expected = scores(model, customers)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(scores, (model, customers)) == expected
    assert scores(model, customers) == expected


def test_threads_share_the_engine(customers, model):
    with ThreadPoolExecutor(4) as pool:
        alone = pool.map(lambda at: scores(model, customers.iloc[[at]])[0], range(40))
    assert list(alone) == scores(model, customers)[:40]


def test_a_model_that_python_drops_is_closed(customers, model):
    copy = pickle.loads(pickle.dumps(model))
    assert (scores(copy, customers), copy.metrics) == (scores(model, customers), model.metrics)
    key = copy._key
    del copy
    gc.collect()
    scores(model, customers)
    with _engine.engine() as running:
        with pytest.raises(EmberlineError):
            running.call("save", {"key": key, "folder": "saved"})


def test_the_command_runs_and_a_missing_node_is_explained():
    command = [sys.executable, "-m", "emberline", "--version"]
    assert subprocess.check_output(command, text=True).strip() == emberline.__version__
    without = subprocess.run(command, env={**os.environ, "EMBERLINE_NODE": "/no/node"}, capture_output=True, text=True)
    assert without.returncode == 1 and "needs Node 20.3" in without.stderr
