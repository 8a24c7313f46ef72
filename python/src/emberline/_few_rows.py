"""A few rows of plain values go to the engine as JSON, which is several times quicker for them than Arrow."""

import datetime
import math
import sys
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from . import _frames as frames

_MOST_ROWS = 16
# JavaScript's numbers hold whole numbers exactly below this.
_EXACT_INTEGERS = 2**53


class _NotPlain(Exception):
    pass


def _cell(value: Any) -> Any:
    kind = type(value)
    if kind is float and not math.isinf(value):
        return None if math.isnan(value) else value
    if kind is str or kind is bool or value is None or (kind is int and abs(value) < _EXACT_INTEGERS):
        return value
    if kind.__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.date) and not getattr(value, "nanosecond", 0):
        return [value.isoformat()]
    raise _NotPlain


def plain_rows(frame: Any, names: list[str], inputs: Sequence[str]) -> list[list[Any]] | None:
    """Each row's values of `inputs`. None unless the frame is short, has each of them once, and holds plain values."""
    places = {name: at for at, name in enumerate(names)}
    if not 0 < len(frame) <= _MOST_ROWS or len(places) < len(names) or not all(name in places for name in inputs):
        return None
    if frames.kind_of(frame) == "pandas":
        rows = [[row[places[name]] for name in inputs] for row in frame.to_numpy(dtype=object).tolist()]
    else:
        rows = [[row[name] for name in inputs] for row in frames.to_arrow(frame, inputs).to_pylist()]
    try:
        return [[_cell(value) for value in row] for row in rows]
    except _NotPlain:
        return None


def with_scores(frame: Any, names: list[str], columns: list[dict[str, Any]]) -> Any:
    """As `with_columns`, for columns that came as JSON."""
    if frames.kind_of(frame) != "pandas":
        return frames.with_columns(frame, pa.table([pa.array(each["values"], each["type"]) for each in columns], names))
    array = sys.modules["numpy"].array
    arrays = [array(each["values"], object if each["type"] == "string" else each["type"]) for each in columns]
    return frames.with_arrays(frame, dict(zip(names, arrays)))
