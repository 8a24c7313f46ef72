"""Turns the caller's kind of frame into Arrow, and back. It imports neither pandas nor polars until it needs one."""

import importlib.util
import math
import os
import sys
from collections.abc import Collection, Sequence
from typing import Any, Literal

import pyarrow as pa

from ._errors import EmberlineError

Kind = Literal["pandas", "polars", "pyarrow", "rows"]
PathLike = str | os.PathLike[str]

# The engine holds each part of a table in one buffer, and works on pages of this many rows.
_PART_BYTES = 2**30
_PAGE_ROWS = 65_536


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def kind_of(frame: Any) -> Kind:
    if "pandas" in sys.modules and isinstance(frame, sys.modules["pandas"].DataFrame):
        return "pandas"
    if "polars" in sys.modules and isinstance(frame, sys.modules["polars"].DataFrame):
        return "polars"
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return "pyarrow"
    if isinstance(frame, list) and all(isinstance(row, dict) for row in frame):
        return "rows"
    advice = "Call its collect() first." if type(frame).__name__ == "LazyFrame" else "Convert it to one of those."
    raise EmberlineError(
        "BAD_CALL",
        "The data must be a DataFrame of pandas or polars, a Table of pyarrow, or a list of dicts, "
        f"but it is a {type(frame).__name__}. {advice}",
    )


def default_kind() -> Kind:
    """What a call returns when it was given no frame."""
    if importlib.util.find_spec("pandas"):
        return "pandas"
    return "polars" if importlib.util.find_spec("polars") else "pyarrow"


def column_names(frame: Any) -> list[str]:
    kind = kind_of(frame)
    if kind == "rows":
        return [str(name) for name in _keys_of(frame)]
    if kind == "pandas":
        return [str(name) for name in frame.columns.tolist()]
    return list(frame.columns if kind == "polars" else frame.schema.names)


def _keys_of(rows: list[dict[Any, Any]]) -> list[Any]:
    return list(dict.fromkeys(key for row in rows for key in row))


def to_arrow(frame: Any, wanted: Collection[str] | None = None) -> pa.Table:
    """The wanted columns, or all of them. The index of a pandas frame is left out."""
    kind, names = kind_of(frame), column_names(frame)
    places = [at for at, name in enumerate(names) if wanted is None or name in wanted]
    chosen = [names[at] for at in places]
    if len(set(chosen)) < len(chosen):
        twice = next(name for name in chosen if chosen.count(name) > 1)
        raise EmberlineError("BAD_CALL", f'The data has two columns named "{twice}". Rename one, or drop it.')
    if kind == "polars":
        return frame[chosen].to_arrow()
    if kind == "pyarrow":
        return pa.table(frame).select(places)
    if kind == "pandas":
        columns = [_pandas_column(frame.iloc[:, at]) for at in places]
    else:
        keys = _keys_of(frame)
        columns = [[row.get(keys[at]) for row in frame] for at in places]
    return pa.table([to_array(values, name) for values, name in zip(columns, chosen)], names=chosen)


def to_array(values: Any, name: str) -> Any:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise EmberlineError(
            "WRONG_TYPE", f'The column "{name}" cannot be read: {error}. Make all its values numbers, or all text.'
        ) from None


def _pandas_column(series: Any) -> Any:
    pandas = sys.modules["pandas"]
    if isinstance(series.dtype, pandas.SparseDtype):
        return series.sparse.to_dense()
    # The ranges that pandas.cut makes are categories like any other.
    if isinstance(getattr(series.dtype, "categories", None), pandas.IntervalIndex):
        return series.cat.rename_categories(str)
    return series


def for_training(frame: Any, roles: Collection[Any]) -> pa.Table:
    """Numbers that are marked as unordered categories become text, unless they have a role such as the label's."""
    table = to_arrow(frame)
    for at, field in enumerate(table.schema):
        is_category = pa.types.is_dictionary(field.type) and not field.type.ordered
        if is_category and pa.types.is_integer(field.type.value_type) and field.name not in roles:
            table = table.set_column(at, field.name, table.column(at).cast(pa.dictionary(pa.int32(), pa.string())))
    return table


def in_parts(table: pa.Table) -> list[pa.Table]:
    if table.num_rows == 0:
        return [table]
    rows = math.ceil(table.num_rows / max(1, math.ceil(table.nbytes / _PART_BYTES)))
    if rows > _PAGE_ROWS:
        rows += -rows % _PAGE_ROWS
    return [table.slice(first, rows) for first in range(0, table.num_rows, rows)]


def read_parts(streams: Sequence[bytes]) -> pa.Table:
    return pa.concat_tables(pa.ipc.open_stream(stream).read_all() for stream in streams)


def from_arrow(table: pa.Table, kind: Kind) -> Any:
    if kind == "pandas":
        columns = [_without_decimals(column) for column in table.columns]
        return pa.table(columns, names=table.column_names).to_pandas(date_as_object=False)
    if kind == "polars":
        return importlib.import_module("polars").from_arrow(table)
    return table.to_pylist() if kind == "rows" else table


def _without_decimals(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """pandas has no decimal type, and SQL gives one for any sum of whole numbers."""
    if not pa.types.is_decimal(column.type):
        return column
    if column.type.scale > 0:
        # Arrow's direct cast can miss the nearest double.
        return column.cast(pa.string()).cast(pa.float64())
    try:
        return column.cast(pa.int64())
    except pa.ArrowInvalid:
        return column


def with_columns(frame: Any, added: pa.Table) -> Any:
    """A frame of the same kind, with these columns after its own. The caller's frame is not changed."""
    kind = kind_of(frame)
    if kind == "pandas":
        return with_arrays(frame, {name: column.to_numpy() for name, column in zip(added.column_names, added.columns)})
    if kind == "polars":
        return frame.hstack(from_arrow(added, kind))
    if kind == "rows":
        return [row | scores for row, scores in zip(frame, added.to_pylist())]
    for field, column in zip(added.schema, added.columns):
        frame = frame.append_column(field, column if isinstance(frame, pa.Table) else column.combine_chunks())
    return frame


def with_arrays(frame: Any, arrays: dict[str, Any]) -> Any:
    pandas = sys.modules["pandas"]
    return pandas.concat([frame, pandas.DataFrame(arrays, index=frame.index)], axis=1)
