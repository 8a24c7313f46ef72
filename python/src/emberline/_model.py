import contextlib
import itertools
import os
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, overload

from . import _frames as frames
from ._command import as_file, command, read_table_written_by, scratch_folder
from ._engine import Engine, Json, engine
from ._errors import EmberlineError
from ._few_rows import plain_rows, with_scores
from ._frames import PathLike
from ._progress import ProgressOption
from ._report import Evaluation, Report

Frame = TypeVar("Frame")

_PICKLE_VERSION = 1
_keys = itertools.count()


class Model:
    """A trained model with its feature stages, from `train` or `load_model`.

    It keeps its saved files in memory, so it can be pickled, and it outlives an engine that is stopped.
    """

    def __init__(self, about: Json, files: Sequence[bytes], options: Json, report: Report | None = None) -> None:
        self._about = about
        self._files = list(files)
        self._options = options
        self._report = report
        self._key = next(_keys)

    @property
    def type(self) -> str:
        """Spark's name for the learner, such as "GBTClassifier"."""
        return str(self._about["type"])

    @property
    def name(self) -> str | None:
        """Its name in the store, if it is in one."""
        return self._about.get("name")

    @property
    def version(self) -> int | None:
        return self._about.get("version")

    @property
    def digest(self) -> str:
        """A hash of what it learned. Equal digests mean equal scores."""
        return str(self._about["digest"])

    @property
    def inputs(self) -> list[str]:
        """The columns that `predict` needs."""
        return list(self._about["inputs"])

    @property
    def classes(self) -> list[Any] | None:
        """A classifier's labels, in the order of its probability columns."""
        return self._about.get("classes")

    @property
    def positive_label(self) -> Any:
        """The class that a threshold is about, and that metrics such as `areaUnderPR` are of."""
        return self._about.get("positiveLabel")

    @property
    def threshold(self) -> float | None:
        """The one that its `decision` chose."""
        return self._about.get("threshold")

    @property
    def metrics(self) -> dict[str, float | None]:
        """On the test rows, or on the training rows if none were held out. A model from a folder has none."""
        return dict(self._about.get("metrics", {}))

    @property
    def importances(self) -> dict[str, float] | None:
        """For trees: each feature's share of the gain, largest first."""
        listed = self._about.get("importances")
        return None if listed is None else {each["feature"]: each["importance"] for each in listed}

    @property
    def coefficients(self) -> list[Json] | None:
        """For a linear model: the `intercept` and `features` of its sum, or of each class's sum."""
        return self._about.get("coefficients")

    @property
    def report(self) -> Report | None:
        """The report of its training. A model from a folder or a pickle has none."""
        if self._report is None and "report" in self._about:
            self._report = read_report(self._about["report"])
        return self._report

    @overload
    def predict(self, data: PathLike, *, explain: bool = False, threshold: float | None = None) -> Any: ...
    @overload
    def predict(self, data: Frame, *, explain: bool = False, threshold: float | None = None) -> Frame: ...
    def predict(self, data: Any, *, explain: bool = False, threshold: float | None = None) -> Any:
        """The same kind of frame, with `prediction` and `probability_<label>` after its own columns.

        With `threshold`, the positive class is predicted from that probability on.
        """
        options = given({"explain": explain, "threshold": threshold})
        if frames.is_path(data):
            with self._folder() as folder:
                return read_table_written_by(["score"], [folder, data], options | self._options)
        if isinstance(data, list) and not data:
            return []
        names, inputs = frames.column_names(data), self._about["inputs"]
        rows = None if explain else plain_rows(data, names, inputs)
        if rows is not None:
            with engine() as running:
                arguments = {"key": self._open_in(running), "rows": rows, "columns": names, **options}
                scored, _ = running.call("scoreRows", arguments)
            if scored is not None:
                return with_scores(data, scored["names"], scored["columns"])
        # If a name is missing, the engine gets all the columns, to match one in another case or to suggest one.
        table = frames.to_arrow(data, set(inputs) if set(inputs) <= set(names) else None)
        with engine() as running:
            arguments = {"key": self._open_in(running), "columns": names, "options": options}
            added, scores = running.call("score", arguments, frames.in_parts(table))
        return frames.with_columns(data, frames.read_parts(scores).rename_columns(added))

    def explain(self, data: Frame) -> Frame:
        """As `predict`, and also how much each input column moved each score."""
        return self.predict(data, explain=True)

    def evaluate(
        self,
        data: Any,
        label: str | None = None,
        *,
        by: str | None = None,
        progress: ProgressOption = None,
        **flags: Any,
    ) -> Evaluation:
        """Measures it on a labelled frame or path, with the flags of `emberline evaluate`. Nothing is recorded."""
        with scratch_folder() as store, self._folder() as folder, as_file(data) as path:
            flags = {"label": label, "by": by, "store": store, **self._options, **flags}
            result = command(["evaluate"], [folder, path], flags, progress)
            del result["record"]
            return Evaluation(result, read_report(result.pop("report")) if "report" in result else None)

    def recommend(self, users: Iterable[Any] | None = None, *, top: int = 10, include_rated: bool = False) -> Any:
        """For a recommender: a frame of the best items for these users, or for all, with `rank` and `prediction`."""
        return self._lists(users, {"top": top, "include_rated": include_rated})

    def similar_items(self, items: Iterable[Any] | None = None, *, top: int = 10) -> Any:
        """For a recommender: a frame of the items that are most like these, or like each item."""
        return self._lists(items, {"top": top, "similar": True})

    def _lists(self, ids: Iterable[Any] | None, flags: Json) -> Any:
        listed = None if ids is None else [ids] if isinstance(ids, str) else list(ids)
        if listed == []:
            raise EmberlineError("BAD_CALL", "The list of ids is empty. Give some, or None for all of them.")
        with self._folder() as folder:
            return read_table_written_by(["recommend"], [folder], {"for": listed, **flags, **self._options})

    def score(self, data: Any, out: PathLike, *, progress: ProgressOption = None, **flags: Any) -> Json:
        """Scores a table of any size into a file, a folder or a Delta table, with the flags of `emberline score`."""
        with self._folder() as folder, as_file(data) as path:
            result = command(["score"], [folder, path], {"out": out, **self._options, **flags}, progress)
        return dict(result["scores"][0])

    def save(self, folder: PathLike) -> None:
        """Writes it to a folder or URL that holds no model yet."""
        with engine() as running:
            running.call_here("save", {"key": self._open_in(running), "folder": folder})

    def export(self, out: PathLike, *, format: str) -> None:
        """Writes it for another tool, as `emberline models export` does."""
        with self._folder() as folder:
            command(["models", "export"], [folder], {"out": out, "format": format})

    def _open_in(self, running: Engine) -> int:
        if self._key not in running.models:
            arguments = {
                "key": self._key,
                "uri": self._about.get("uri"),
                "files": self._about["files"],
                "options": self._options,
            }
            running.call("open", arguments, self._files)
            running.models.add(self._key)
            weakref.finalize(self, running.unused_models.append, self._key)
        return self._key

    @contextlib.contextmanager
    def _folder(self) -> Iterator[str]:
        """Where a command finds this model."""
        if not self._files:
            yield self._about["uri"]
            return
        with scratch_folder() as scratch:
            folder = scratch / (self.name or "model")
            folder.mkdir()
            for name, content in zip(self._about["files"], self._files):
                (folder / name).write_bytes(content)
            yield os.fspath(folder)

    def __getstate__(self) -> Json:
        about = {key: value for key, value in self._about.items() if key != "report"}
        return {"version": _PICKLE_VERSION, "about": about, "files": self._files, "options": self._options}

    def __setstate__(self, state: Json) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise EmberlineError("UNSUPPORTED", "This model was pickled by a later release. Upgrade Emberline.")
        Model.__init__(self, state["about"], state["files"], state["options"])

    def __repr__(self) -> str:
        named = f"{self.name}@{self.version}, a " if self.version else ""
        return f"<emberline.Model {named}{self.type} of {len(self.inputs)} columns>"

    def _repr_html_(self) -> str | None:
        return self.report._repr_html_() if self.report else None


def load_model(
    reference: PathLike, *, store: PathLike | None = None, threads: int | None = None, backend: str | None = None
) -> Model:
    """Opens `name`, `name@3` or `name@alias` in the store, or the file, folder or URL of a saved model."""
    options = given({"threads": threads, "backend": backend})
    with engine() as running:
        arguments = {"reference": reference, "options": given({"store": store, **options})}
        about, files = running.call_here("load", arguments)
    return Model(about, files, options)


def read_report(uri: str) -> Report:
    with engine() as running:
        return Report(running.call_here("read", {"uri": uri})[1][0])


def given(options: Mapping[str, Any]) -> Json:
    """Without the options that are None, so that they take the engine's defaults."""
    return {name: value for name, value in options.items() if value is not None}
