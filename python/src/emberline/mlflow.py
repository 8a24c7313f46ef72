"""Emberline's models as an MLflow flavor, which `mlflow.pyfunc.load_model` opens."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from . import _model
from ._frames import PathLike
from ._model import Model

# interop/mlflow/model-files.ts writes the same layout.
_FLAVOR = "emberline"
_DATA_FOLDER = "data"


def save_model(model: Model, path: PathLike, mlflow_model: Any = None) -> None:
    """Writes a folder in MLflow's layout."""
    import mlflow.models
    import mlflow.pyfunc

    model.save(Path(path, _DATA_FOLDER))
    description = mlflow_model or mlflow.models.Model()
    description.add_flavor(_FLAVOR, data=_DATA_FOLDER, digest=model.digest, type=model.type)
    mlflow.pyfunc.add_to_model(description, loader_module=__name__, data=_DATA_FOLDER)
    description.save(os.fspath(Path(path, "MLmodel")))


def log_model(model: Model, name: str = "model", *, registered_model_name: str | None = None) -> Any:
    """Logs a model to MLflow's active run, and gives MLflow's `ModelInfo`."""
    import mlflow.models

    place = {"artifact_path": name} if mlflow.__version__.startswith("2.") else {"artifact_path": None, "name": name}
    flavor = sys.modules[__name__]
    return mlflow.models.Model.log(**place, flavor=flavor, registered_model_name=registered_model_name, model=model)


def load_model(uri: str) -> Model:
    """Opens a URI of MLflow's, such as "models:/churn@production", as an Emberline model."""
    import mlflow.artifacts

    with tempfile.TemporaryDirectory(prefix="emberline-") as scratch:
        return _model.load_model(Path(mlflow.artifacts.download_artifacts(uri, dst_path=scratch), _DATA_FOLDER))


class _PyfuncModel:
    def __init__(self, model: Model) -> None:
        self._model = model

    def get_raw_model(self) -> Model:
        return self._model

    def predict(self, data: Any, params: Any = None) -> Any:
        """A pandas frame of the scores alone, as MLflow's servers and its Spark function expect."""
        import pandas

        if isinstance(data, dict) and all(pandas.api.types.is_scalar(value) for value in data.values()):
            data = [data]
        frame = pandas.DataFrame(data)
        return self._model.predict(frame).iloc[:, frame.shape[1] :]


def _load_pyfunc(path: str) -> _PyfuncModel:
    """MLflow calls this by its name."""
    return _PyfuncModel(_model.load_model(os.path.abspath(path)))
