import html
import os
from pathlib import Path
from typing import Any


class Report:
    """A page of metrics and plots that needs no network. A notebook shows it inline."""

    def __init__(self, page: bytes) -> None:
        self.html = page.decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_bytes(self.html.encode())

    def __repr__(self) -> str:
        return "<emberline.Report: show it in a notebook, or save(path) and open that file>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and script apart from the notebook's.
        style = "width: 100%; height: 760px; border: 1px solid #8884; border-radius: 6px; resize: vertical"
        attributes = f'title="Emberline report" sandbox="allow-scripts" style="{style}"'
        return f'<div><iframe {attributes} srcdoc="{html.escape(self.html)}"></iframe></div>'


class Evaluation:
    """How a model did on labelled rows. A notebook shows its report."""

    def __init__(self, result: dict[str, Any], report: Report | None) -> None:
        self.metrics: dict[str, float | None] = result["metrics"]
        #: The 95% confidence interval of each metric, as [low, high].
        self.intervals: dict[str, list[float] | None] = result["evaluation"]["intervals"]
        #: With `by`: each segment's `value`, `rows`, `metrics` and `intervals`.
        self.segments: list[dict[str, Any]] = result["evaluation"].get("segments", [])
        #: What `emberline evaluate --json` prints.
        self.result = result
        self.report = report

    def __repr__(self) -> str:
        return f"<emberline.Evaluation {self.metrics}>"

    def _repr_html_(self) -> str | None:
        return self.report._repr_html_() if self.report else None
