"""Writes a Delta table through a seeded random history, and the rows that `deltalake` reads at each version.

Usage: delta_history.py FOLDER SEED STEPS. It writes FOLDER/table, FOLDER/<version>.parquet and FOLDER/history.json.
"""

import json
import random
import sys
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake

from generated_rows import RowMaker
from peer_rows import delta_rows

PARTITIONINGS = [["day", "region"], [], ["region"], ["at"]]
OPERATIONS = ["append", "overwrite", "delete", "merge", "update", "new column", "checkpoint", "vacuum", "compact"]


def apply(operation: str, path: str, rows: RowMaker, draw: random.Random) -> None:
    table = DeltaTable(path)
    if operation in ("append", "overwrite"):
        write_deltalake(path, rows.make(), mode=operation)
    elif operation == "new column":
        rows.add_column()
        write_deltalake(path, rows.make(), mode="append", schema_mode="merge")
    elif operation == "delete":
        table.delete(f"id % {draw.randint(2, 5)} = 0")
    elif operation == "update":
        table.update({"count": "count + 1"}, predicate=f"id % {draw.randint(2, 5)} = 1")
    elif operation == "merge":
        rows.next_id = max(0, rows.next_id - 5)
        merger = table.merge(rows.make(), "old.id = new.id", source_alias="new", target_alias="old")
        merger.when_matched_update_all().when_not_matched_insert_all().execute()
    elif operation == "checkpoint":
        table.create_checkpoint()
    elif operation == "compact":
        table.optimize.compact()
    else:
        table.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)


def main(folder: Path, seed: int, steps: int) -> None:
    draw = random.Random(seed)
    rows = RowMaker(draw)
    path = str(folder / "table")
    write_deltalake(path, rows.make(), partition_by=PARTITIONINGS[seed % len(PARTITIONINGS)])
    # Every operation comes at least once, and a vacuum comes early, so that most versions can still be read.
    others = [operation for operation in OPERATIONS if operation != "vacuum"]
    operations = others + draw.choices(others, [5, 0, 1, 1, 1, 1, 1, 1], k=max(0, steps - len(OPERATIONS)))
    draw.shuffle(operations)
    operations.insert(draw.randint(2, 4), "vacuum")
    for operation in [*operations, "append", "append"]:
        apply(operation, path, rows, draw)

    versions = []
    for commit in sorted(DeltaTable(path).history(), key=lambda commit: commit["version"]):
        version = commit["version"]
        actions = pa.table(DeltaTable(path, version=version).get_add_actions())
        is_whole = all(Path(path, unquote(name)).exists() for name in actions["path"].to_pylist())
        if is_whole:
            pq.write_table(delta_rows(path, version), folder / f"{version}.parquet")
        versions.append({"version": version, "time": commit["timestamp"], "isWhole": is_whole})
    (folder / "history.json").write_text(json.dumps(versions))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
