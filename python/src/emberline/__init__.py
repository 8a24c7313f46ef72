"""Build features in SQL, train a model and score with it.

The work is done by Emberline's engine, in a process that starts on first use and ends with this one.
"""

from ._errors import EmberlineError, EmberlineWarning
from ._jobs import Run, explore, run, sql, train
from ._model import Model, load_model
from ._node import engine_version
from ._progress import Progress
from ._report import Evaluation, Report

__version__ = engine_version()

__all__ = [
    "EmberlineError",
    "EmberlineWarning",
    "Evaluation",
    "Model",
    "Progress",
    "Report",
    "Run",
    "explore",
    "load_model",
    "run",
    "sql",
    "train",
]
