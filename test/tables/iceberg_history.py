"""Writes an Iceberg table through a seeded random history, and the rows that `pyiceberg` reads at each snapshot.

Usage: iceberg_history.py FOLDER SEED FORMAT_VERSION. It writes the same files as delta_history.py, and also
FOLDER/latest.parquet, which has the current schema.
"""

import json
import random
import sys
import uuid
import warnings
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.memory import InMemoryCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat, ManifestContent, ManifestWriterV2
from pyiceberg.table import Table
from pyiceberg.types import LongType, StringType

from generated_rows import RowMaker

POSITION_SCHEMA = pa.schema(
    pa.field(name, kind, False, {"PARQUET:field_id": field_id})
    for name, kind, field_id in [("file_path", pa.string(), "2147483546"), ("pos", pa.int64(), "2147483545")]
)


class DeleteManifestWriter(ManifestWriterV2):
    def content(self) -> ManifestContent:
        return ManifestContent.DELETES

    @property
    def _meta(self) -> dict[str, str]:
        return {**super()._meta, "content": "deletes"}


def delete_by_position(table: Table, draw: random.Random) -> None:
    """pyiceberg reads position deletes but has no call that writes them, so its append is given a delete file."""
    target = max((task.file for task in table.scan().plan_files()), key=lambda file: file.record_count)
    positions = sorted(draw.sample(range(target.record_count), target.record_count // 2 or 1))
    path = Path(table.location().removeprefix("file://"), "data", f"deletes-{uuid.uuid4()}.parquet")
    # The last row concerns another file, and so must delete nothing.
    paths = [target.file_path] * len(positions) + ["zz-another-file.parquet"]
    pq.write_table(pa.table([paths, [*positions, 0]], POSITION_SCHEMA), path)
    deletes = DataFile.from_args(
        content=DataFileContent.POSITION_DELETES,
        file_path=f"file://{path}",
        file_format=FileFormat.PARQUET,
        partition=target.partition,
        record_count=len(paths),
        file_size_in_bytes=path.stat().st_size,
    )
    deletes.spec_id = target.spec_id
    with table.transaction() as transaction, transaction.update_snapshot().fast_append() as append:
        append.new_manifest_writer = lambda spec: DeleteManifestWriter(
            table.specs()[target.spec_id], table.schema(), append.new_manifest_output(), append.snapshot_id, "deflate"
        )
        append.append_data_file(deletes)


def main(folder: Path, seed: int, format_version: str) -> None:
    draw = random.Random(seed)
    rows = RowMaker(draw)
    catalog = InMemoryCatalog("generated", warehouse=f"file://{folder}")
    catalog.create_namespace("lake")
    location = f"file://{folder}/table"
    table = catalog.create_table("lake.t", rows.make().schema, location, properties={"format-version": format_version})

    def batch() -> pa.Table:
        """Columns keep their places through renames, so a cast to the table's names and types is enough."""
        made, schema = rows.make(), table.schema().as_arrow()
        point = schema.field("point").type
        points = [value and dict(zip(point.names, value.values())) for value in made["point"].to_pylist()]
        made = made.set_column(made.column_names.index("point"), "point", pa.array(points, point))
        return made.rename_columns(schema.names).cast(schema)

    def add_again(name: str) -> None:
        """A column that is dropped and added again is a new column, and old files must give it no values."""
        table.update_schema().delete_column(name).commit()
        table.update_schema().add_column(name, StringType()).commit()

    def add_column() -> None:
        name = rows.add_column()
        table.update_schema().add_column(name, StringType()).commit()
        table.append(batch())
        add_again(name)

    operations = [
        lambda: table.overwrite(batch(), f"id < {rows.next_id // 3}"),
        lambda: table.delete(f"id = {rows.next_id - 2}"),
        lambda: table.update_schema().rename_column("note", "remark").rename_column("point.x", "across").commit(),
        lambda: table.update_schema().update_column("count", LongType()).commit(),
        lambda: table.update_spec().add_identity("region").commit(),
        lambda: table.update_spec().add_identity("day").commit(),
        add_column,
    ]
    draw.shuffle(operations)
    if format_version != "1":
        operations += [lambda: delete_by_position(table, draw)] * 2
    for operation in operations:
        table.append(batch())
        operation()

    versions = []
    for snapshot in table.snapshots():
        pq.write_table(table.scan(snapshot_id=snapshot.snapshot_id).to_arrow(), folder / f"{snapshot.snapshot_id}.parquet")
        versions.append({"version": str(snapshot.snapshot_id), "time": snapshot.timestamp_ms, "isWhole": True})
    pq.write_table(table.scan().to_arrow(), folder / "latest.parquet")
    (folder / "history.json").write_text(json.dumps(versions))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
