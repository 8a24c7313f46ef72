"""deltalake opens a table and lists its files or, given a day, adds up a column of that day."""

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder

from harness import data, report, timed

if "day" not in data:
    with timed():
        files = DeltaTable(data["path"]).file_uris()
    report(counts={"files": len(files)})
else:
    with timed():
        table = DeltaTable(data["path"])
        total = pa.table(QueryBuilder().register("t", table).execute(data["sql"]).read_all())[0][0].as_py()
    report(counts={"files": len(table.file_uris([("day", "=", data["day"])]))}, quality={"total": total})
