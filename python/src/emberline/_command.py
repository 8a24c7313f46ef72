"""Runs the `emberline` command inside the engine, for work whose input and output are files."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from . import _frames as frames
from ._engine import engine
from ._progress import ProgressOption, progress_handler


def command(
    words: Sequence[str], operands: Sequence[Any], flags: Mapping[str, Any], progress: ProgressOption = None
) -> Any:
    """Gives what the command prints under --json. `partition_by=["day"]` stands for `--partition-by day`."""
    with scratch_folder() as scratch, progress_handler(progress) as on_progress, engine() as running:
        line = [*words, "--json"]
        # Unless it is given a store, a call leaves no record in the working folder.
        for name, value in {"store": scratch, **flags}.items():
            flag = f"--{name.replace('_', '-')}"
            if value is True:
                line.append(flag)
            elif value is not None and value is not False:
                line.extend(f"{flag}={each}" for each in (value if isinstance(value, list | tuple) else [value]))
        return running.call_here("command", {"line": [*line, "--", *operands]}, (), on_progress)[0]


def read_table_written_by(words: Sequence[str], operands: Sequence[Any], flags: Mapping[str, Any]) -> Any:
    with scratch_folder() as scratch:
        command(words, operands, {**flags, "out": scratch / "result.arrow"})
        return frames.from_arrow(read_arrow_file(scratch / "result.arrow"), frames.default_kind())


def read_arrow_file(path: Path) -> pa.Table:
    with pa.OSFile(os.fspath(path)) as file:
        return pa.ipc.open_file(file).read_all()


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="emberline-") as folder:
        yield Path(folder)


@contextlib.contextmanager
def as_file(data: Any) -> Iterator[str]:
    """A path as it is, or a frame as a temporary file."""
    if frames.is_path(data):
        yield os.fspath(data)
        return
    import pyarrow.parquet

    with scratch_folder() as scratch:
        # Splits hash a file's name, so it is always the same.
        path = os.fspath(scratch / "frame.parquet")
        pyarrow.parquet.write_table(frames.to_arrow(data), path, compression="none")
        yield path
