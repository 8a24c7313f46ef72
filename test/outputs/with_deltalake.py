"""Does each job in the JSON list of the first argument with deltalake, and prints their results as JSON."""

import json
import os
import sys
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import DeltaTable, QueryBuilder, write_deltalake


def query(table: DeltaTable, sql: str) -> pa.Table:
    return pa.table(QueryBuilder().register("t", table).execute(sql).read_all())


def misses(table: DeltaTable, key: str) -> list[str]:
    """The values that a filter fails to find, because a file's statistics or partition values are wrong."""
    dataset = table.to_pyarrow_dataset()
    rows = dataset.to_table()
    # Before release 27, pyarrow skips a file whose bound for a column is unknown, even in deltalake's own tables.
    bounds = " ".join(str(file.partition_expression) for file in dataset.get_fragments())
    is_old = int(pa.__version__.split(".")[0]) < 27
    return [
        f"{field.name} = {value}"
        for field in rows.schema
        if not pa.types.is_nested(field.type) and not (is_old and f"({field.name} <= null" in bounds)
        for row, value in zip(rows[key].to_pylist(), rows[field.name])
        if value.as_py() == value.as_py()
        and row not in dataset.to_table(filter=pc.field(field.name) == value if value.is_valid else pc.field(field.name).is_null())[key].to_pylist()
    ]


def do(job: dict[str, Any]) -> Any:
    table = DeltaTable(job["path"], version=job.get("version"), storage_options=job.get("options"))
    if "sql" in job:
        return [list(row.values()) for row in query(table, job["sql"]).to_pylist()]
    if "copy" in job:
        pq.write_table(table.to_pyarrow_table(), job["copy"])
        return misses(table, "i")
    if "append" in job:
        rows = pa.table({"i": job["append"], "odd": [value % 2 for value in job["append"]]})
        write_deltalake(table, rows, mode="append")
        table.create_checkpoint()
        table.delete(f"i = {job['delete']}")
        return table.version()
    return table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True)


print(json.dumps([do(job) for job in json.loads(sys.argv[1])], default=str), flush=True)
# pyarrow's threads can abort the interpreter while it shuts down.
os._exit(0)
