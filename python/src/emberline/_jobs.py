import contextlib
import datetime
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from . import _frames as frames
from ._command import as_file, command, read_arrow_file, scratch_folder
from ._engine import Json, engine, to_json
from ._errors import EmberlineError
from ._frames import PathLike
from ._model import Model, given, load_model, read_report
from ._progress import ProgressOption, progress_handler
from ._report import Report


class Run:
    """What a pipeline did. A notebook shows its report."""

    def __init__(self, result: Json, store: str) -> None:
        #: All that `emberline run --json` prints.
        self.result = result
        self._store = store

    @property
    def id(self) -> str:
        return str(self.result["runId"])

    @property
    def metrics(self) -> dict[str, float | None]:
        return dict(self.result.get("metrics", {}))

    @cached_property
    def model(self) -> Model | None:
        """The model that it trained, if it trained one."""
        return load_model(self.result["model"]["uri"], store=self._store) if "model" in self.result else None

    @cached_property
    def report(self) -> Report | None:
        return read_report(self.result["report"]) if "report" in self.result else None

    def __repr__(self) -> str:
        return f"<emberline.Run {self.id}>"

    def _repr_html_(self) -> str | None:
        return self.report._repr_html_() if self.report else None


def train(
    data: Any,
    label: str | None = None,
    *,
    model: str | Mapping[str, Any] = "auto",
    features: Sequence[Mapping[str, Any]] | None = None,
    decision: Mapping[str, Any] | None = None,
    exclude: Sequence[str] = (),
    test: float = 0.2,
    name: str | None = None,
    store: PathLike | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    backend: str | None = None,
    progress: ProgressOption = None,
    **settings: Any,
) -> Model:
    """Trains on a frame or a path, as `emberline train` does: by default, boosted trees on every other column.

    `model` is a type such as "LogisticRegression", and further keywords are its settings, such as `maxIter=100`.
    It may instead be a dict, which means just what it does in a pipeline, with a pipeline's defaults.
    `features` and `decision` are as in a pipeline, such as `decision={"threshold": {"recall": 0.9}}`.
    `test` is the share of rows that is held out for the metrics. With 0, all rows train.
    With `name`, the run is recorded and the model is saved in the store. Without it, nothing is kept on disk.
    """
    if store is not None and name is None:
        raise EmberlineError("BAD_CALL", "A model is saved in the store under a name. Add name=, or leave store= out.")
    settings = settings if isinstance(model, str) else {**model, **settings}
    model_type = model if isinstance(model, str) else settings.get("type", "auto")
    label = settings.pop("labelCol", None) if label is None else str(label)
    is_frame = not frames.is_path(data)
    with engine() as running:
        excluded = [exclude] if isinstance(exclude, str) else list(exclude) or None
        flags = given({"label": label, "model": model_type, "name": name, "exclude": excluded})
        pipeline, _ = running.call("pipelineToTrain", {"path": "frame" if is_frame else data, "flags": flags})
    if not isinstance(model, str):
        pipeline["model"] = given({"type": model_type, "labelCol": label, "excludeCols": excluded})
    pipeline["model"].update(settings)
    pipeline.update(given({"features": features, "decision": decision}))
    pipeline["split"]["test"] = test
    if test == 0:
        del pipeline["split"]

    compute = given({"threads": threads, "backend": backend})
    if is_frame:
        data = frames.for_training(data, (label, settings.get("weightCol")))
    if is_frame and name is None:
        with progress_handler(progress) as on_progress, engine() as running:
            arguments = {"pipeline": pipeline, "options": given({**compute, "memory": memory})}
            about, (page, *files) = running.call_here("fit", arguments, frames.in_parts(data), on_progress)
        return Model(about, files, compute, Report(page))

    with scratch_folder() as scratch:
        store = scratch if name is None else store
        finished = run(pipeline, sources={"data": data}, store=store, memory=memory, progress=progress, **compute)
        saved = load_model(finished.result["model"]["uri"], store=store, **compute)
        if name is not None:
            return saved
        about = {key: value for key, value in saved._about.items() if key not in ("name", "version", "uri", "report")}
        return Model(about, saved._files, compute, saved.report)


def run(
    pipeline: PathLike | Mapping[str, Any],
    *,
    sources: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    store: PathLike | None = None,
    mlflow: str | None = None,
    date: str | datetime.date | None = None,
    temporal: str | Mapping[str, Any] | None = None,
    shards: int | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    backend: str | None = None,
    progress: ProgressOption = None,
) -> Run:
    """Runs a pipeline file, or a dict of the same keys.

    `sources` gives a frame or a path for each source that it names. `set` changes settings, as in
    `{"model.maxIter": 50}`. The other options are the flags of `emberline run`.
    """
    sources = sources or {}
    if temporal is not None and not all(map(frames.is_path, sources.values())):
        raise EmberlineError("BAD_CALL", "Workers cannot read a frame. Write it where they can, and give its path.")
    options = {"store": store, "date": date, "temporal": temporal, "shards": shards}
    options = given({**options, "threads": threads, "memory": memory, "backend": backend})
    with contextlib.ExitStack() as stack:
        changes = {f"sources.{table}.path": stack.enter_context(as_file(data)) for table, data in sources.items()}
        changes |= {f"params.{key}": value for key, value in (params or {}).items()} | dict(set or {})
        changes |= given({"mlflow.url": mlflow})
        overrides = [f"{setting}={_override_text(value)}" for setting, value in changes.items()]
        on_progress = stack.enter_context(progress_handler(progress))
        with engine() as running:
            arguments = {"pipeline": pipeline, "options": {**options, "set": overrides}}
            finished, _ = running.call_here("run", arguments, (), on_progress)
    return Run(finished["result"], finished["store"])


def _override_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(os.fspath(value)) if frames.is_path(value) else to_json(value)


def sql(query: str, /, **tables: Any) -> Any:
    """Runs a query over frames and paths, each named by its keyword, and over the paths that follow FROM.

    The result is the same kind of frame as the first one given.
    """
    kinds = [frames.kind_of(data) for data in tables.values() if not frames.is_path(data)]
    with contextlib.ExitStack() as stack:
        paths = {table: stack.enter_context(as_file(data)) for table, data in tables.items()}
        out = stack.enter_context(scratch_folder()) / "result.arrow"
        with progress_handler(None) as on_progress, engine() as running:
            running.call_here("sql", {"query": query, "paths": paths, "out": out}, (), on_progress)
        return frames.from_arrow(read_arrow_file(out), kinds[0] if kinds else frames.default_kind())


def explore(data: Any, label: str | None = None, *, progress: ProgressOption = None) -> Report:
    """Plots and summaries of every column of a frame or a path, against the label if there is one."""
    with scratch_folder() as scratch, as_file(data) as path:
        command(["explore"], [path], {"label": label, "out": scratch / "page.html"}, progress)
        return Report((scratch / "page.html").read_bytes())
