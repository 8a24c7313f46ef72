"""Runs a notebook in a real kernel, and prints what each cell showed."""

import json
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

path = Path(sys.argv[1])
notebook = nbformat.read(path, as_version=4)
NotebookClient(notebook, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
print(json.dumps(shown))
