import html
import os
from pathlib import Path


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
