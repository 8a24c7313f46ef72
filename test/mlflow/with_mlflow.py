"""Opens a registered model with MLflow's own client, logs it again from Python, and prints what it saw."""

import json
import sys

import mlflow
import mlflow.pyfunc
import pandas as pd

import emberline.mlflow

uri, rows = sys.argv[1], pd.DataFrame(json.loads(sys.argv[2]))
scores = mlflow.pyfunc.load_model(uri).predict(rows)
model = emberline.mlflow.load_model(uri)
with mlflow.start_run():
    logged = emberline.mlflow.log_model(model)
again = mlflow.pyfunc.load_model(logged.model_uri).predict(rows)
print(json.dumps({"digest": model.digest, "scores": scores.to_dict("records"), "again": again.to_dict("records")}))
