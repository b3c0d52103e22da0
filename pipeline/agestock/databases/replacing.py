"""Puts a finished result in a table, in one transaction with its metadata."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from agestock import published
from agestock.addresses import Address
from agestock.databases import side_table
from agestock.databases.connecting import connected, driver_for
from agestock.databases.database import Database, TableName
from agestock.databases.reading import TableCopy
from agestock.databases.sqlite import Sqlite
from agestock.errors import AgestockError, UsageError
from agestock.schema.outputs import METADATA_KEY
from agestock.schema.sizes import rows_at_once

_BATCH_ROWS = 1 << 14
_WITH_THE_FLAG = "Choose another table, or add --replace-table to lose what it holds."


def require_replaceable(address: Address, inputs: Iterable[Path] = ()) -> None:
    """For the start of a run. It changes nothing."""
    driver_for(address)
    if not address.table:
        raise UsageError(
            f"Name the table to write in {address}, with #NAME after the address, or --output-table NAME for -o."
        )
    if address.is_sqlite:
        Sqlite.require_folder(address)
        if not os.path.exists(address.connection):
            return
    with connected(address, purpose="write") as database:
        table = database.locate(address.table)
        if database.identity(table) in [file.identity for file in inputs if isinstance(file, TableCopy)]:
            raise AgestockError(f"Writing {address} would overwrite an input. Choose another table.")
        _require_replaceable(database, table)


def replace_tables(results: Sequence[tuple[Address, Path]]) -> None:
    """Each result is a Parquet file with its metadata. Those for one database change together, or not at all."""
    by_database: dict[str, list[tuple[Address, Path]]] = {}
    for address, result in results:
        by_database.setdefault(address.connection, []).append((address, result))
    for together in reversed(by_database.values()):
        outcome = "Nothing was published there."
        try:
            with connected(together[0][0], "write", may_create=True) as database:
                database.begin_writing()
                tables = []
                for address, result in together:
                    database.address = address  # for its table, its flag and its name in an error
                    tables.append(_load(database, result))
                if len(set(tables)) < len(tables):
                    raise UsageError(f"Two of the outputs name the table {max(tables, key=tables.count).name}.")
                outcome = "This was at the commit, so agestock_metadata shows which result is there."
                for address, _ in together:
                    published.begin(address)
                database.run("COMMIT")
                for address, _ in together:
                    published.settle(address, replaced=True)
        except AgestockError as error:
            raise type(error)(f"{error} {outcome}") from None


def _load(database: Database, result: Path) -> TableName:
    with pq.ParquetFile(result, pre_buffer=False) as file:
        schema = _storable(pa.Table.from_batches([], file.schema_arrow)).schema
        database.require_column_names(schema.names())
        table = database.locate(str(database.address.table))
        _require_replaceable(database, table)  # again, since the run may have taken hours
        database.make_empty(table, schema)
        for batch in file.iter_batches(rows_at_once(_BATCH_ROWS, len(schema)), use_threads=False):
            database.append(table, _storable(batch))
        entry = side_table.Entry(schema.names(), file.metadata.metadata[METADATA_KEY.encode()].decode())
        side_table.enter(database, table, entry, file.metadata.num_rows)
    return table


def _require_replaceable(database: Database, table: TableName) -> None:
    address, found = database.address, database.find(table)
    if found and not found.is_table:
        raise AgestockError(f"{address} is a view or an index, not a table. Choose another name.")
    database.require_writable(table, exists=found is not None)
    side_table.require_usable(database, table)
    if found is None or address.may_replace:
        return
    if (entry := side_table.entry_for(database, table, found)) is None:
        raise AgestockError(f"{address} exists, and agestock did not write it. {_WITH_THE_FLAG}")
    if added := [name for name in found.columns if name not in entry.columns]:
        raise AgestockError(f"{address} has a column {added[0]}, which agestock did not write. {_WITH_THE_FLAG}")


def _storable(rows: pa.Table | pa.RecordBatch) -> pl.DataFrame:
    frame = pl.DataFrame(rows)
    return frame.cast({name: _stored_as(dtype) for name, dtype in frame.schema.items()})


def _stored_as(dtype: pl.DataType) -> pl.DataType:
    if dtype.is_integer():
        return pl.Int64()
    if dtype.is_float():
        return pl.Float64()
    if isinstance(dtype, pl.Datetime):
        return pl.Datetime("us", dtype.time_zone)
    return dtype if dtype in (pl.Boolean, pl.Date) else pl.String()
