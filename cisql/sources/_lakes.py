"""Object stores, Delta and Iceberg. The columns and rows in use are copied to Parquet files on disk."""

import importlib
import operator
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cisql._errors import RunError, one_line, redacted
from cisql.core._errors import ArgumentError
from cisql.engines.sql._text import identifier, text
from cisql.sources._folders import PARQUET, Bucket, Store, iceberg_versions, s3_settings
from cisql.sources._pruning import row_filter
from cisql.sources._settings import Needs

_SIGNS = {"eq": "=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ICEBERG_SIGNS = {"eq": "EqualTo", "lt": "LessThan", "gt": "GreaterThan"}
_ICEBERG_SIGNS |= {"le": "LessThanOrEqual", "ge": "GreaterThanOrEqual"}


@contextmanager
def without_secrets(name: str) -> Iterator[None]:
    """Each library has errors of its own, which may quote a key, a signed URL or the store's whole answer."""
    try:
        yield
    except (ArgumentError, RunError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        message = re.sub(r"(?s)(<\?xml|<Error).*?(<Code>(\w+)</Code>.*|$)", r"\3", str(error))
        message = redacted(re.sub(r"\x1b\[[\d;]*m", "", message))
        raise RunError(f"{name}: {one_line(Exception(message or type(error).__name__))}") from None


def _library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise RunError(
            f"{extra.title()} tables need another package: pip install 'cisql[{extra}]'."
        ) from None


def _columns(schema: Any, needs: Needs) -> list[str]:
    """One at least, to count the rows by. A filter's COLUMNS() may stand for any."""
    used = [name for name in schema.names if needs.uses(name) or needs.filters_on("columns")]
    return used or schema.names[:1]


def _combined(word: str, left: Any, right: Any) -> Any:
    return left & right if word == "and" else left | right


def _written(path: Path, schema: Any, batches: Iterable[Any]) -> Path:
    with pq.ParquetWriter(path, schema) as writer:
        for batch in batches:
            if len(batch):
                writer.write_batch(batch.select(schema.names).cast(schema))
    return path


def _copies(folder: Path, schema: Any, columns: list[str], batches: Iterable[Any]) -> list[Path]:
    """The rows, and a file without any that names all columns, for messages to suggest."""
    folder.mkdir(parents=True)
    used = pa.schema([schema.field(name) for name in columns], schema.metadata)
    return [_written(folder / "rows", used, batches), _written(folder / "columns", schema, [])]


def fetched(bucket: Bucket, name: str, needs: Needs, scratch: Path) -> list[Path]:
    """An object, in folders that name its partitions. Any but a Parquet file comes whole."""
    import pyarrow.dataset as ds

    folder = scratch.joinpath(uuid.uuid4().hex, *(part for part in name.split("/")[:-1] if "=" in part))
    with without_secrets(name):
        if not name.lower().endswith(PARQUET):
            folder.mkdir(parents=True)
            source = bucket.filesystem.open_input_stream(bucket.path(name), compression=None)
            with source, (folder / "whole").open("wb") as copy:
                shutil.copyfileobj(source, copy, 1 << 24)
            return [folder / "whole"]
        reading = ds.ParquetFileFormat(coerce_int96_timestamp_unit="us")  # or the year 9999 would wrap round
        file = reading.make_fragment(bucket.path(name), bucket.filesystem)
        schema = file.physical_schema
        columns = _columns(schema, needs)
        condition = row_filter(
            needs.where,
            schema,
            lambda column, sign, v: getattr(operator, sign)(ds.field(column), v),
            _combined,
        )
        groups = file.split_by_row_group(condition)  # one at a time, or Arrow would read far ahead
        tables = (group.to_table(columns=columns, filter=condition) for group in groups)
        return _copies(folder, schema, columns, (batch for each in tables for batch in each.to_batches()))


def delta_rows(name: str, needs: Needs, folder: Path) -> list[Path]:
    options = s3_settings() if name.startswith("s3:") else {}
    if options.get("endpoint", "").startswith("http:"):
        options["allow_http"] = "true"
    place = name if "://" in name else Path(name).resolve().as_uri()
    deltalake = _library("deltalake", "delta")
    table = deltalake.DeltaTable(place, storage_options=options)
    schema = pa.schema(table.schema().to_arrow())

    def compare(column: str, sign: str, value: Any) -> str:
        return f"{identifier(column)} {_SIGNS[sign]} {value if isinstance(value, int) else text(str(value))}"

    columns = _columns(schema, needs)
    condition = row_filter(needs.where, schema, compare, lambda word, a, b: f"({a} {word} {b})")
    query = f"SELECT {', '.join(map(identifier, columns))} FROM t WHERE {condition or 'true'}"
    # Batch by batch, and not by table.scan: in Arrow's stream interface, an error can abort the process.
    batches = deltalake.QueryBuilder().register("t", table).execute(query)
    return _copies(folder, schema, columns, map(pa.record_batch, batches))


def _current_metadata(store: Store) -> str:
    """Without a catalog, a commit renames a file to vN. With one, any file may be a failed commit."""
    if not store.is_folder(store.name):
        return store.name
    newest = max(iceberg_versions(store, store.name))[1]
    if newest.rpartition("/")[2].startswith("v"):
        return newest
    raise RunError(
        f"{store.name} is an Iceberg table whose catalog alone knows which rows are current. Name it as "
        f"iceberg://CATALOG/NAMESPACE.TABLE, or name a metadata file. The newest is '{newest}'."
    )


def iceberg_rows(source: Store | str, needs: Needs, folder: Path) -> list[Path]:
    """From a folder or a metadata file, or else from iceberg://CATALOG/NAMESPACE.TABLE."""
    expressions = _library("pyiceberg.expressions", "iceberg")
    from pyiceberg.catalog import load_catalog
    from pyiceberg.io.pyarrow import ArrowScan
    from pyiceberg.table import StaticTable

    if isinstance(source, str):
        catalog, _, name = source.removeprefix("iceberg://").partition("/")
        if not name:
            raise ArgumentError("Name a table in a catalog as iceberg://CATALOG/NAMESPACE.TABLE.")
        table = load_catalog(catalog).load_table(name)
    else:
        properties = {f"s3.{key}": value for key, value in s3_settings().items()}
        table = StaticTable.from_metadata(_current_metadata(source), properties)
    schema = table.schema().as_arrow()

    def compare(column: str, sign: str, value: Any) -> Any:
        return getattr(expressions, _ICEBERG_SIGNS[sign])(column, value)

    columns, condition = _columns(schema, needs), row_filter(needs.where, schema, compare, _combined)
    scan = table.scan(expressions.AlwaysTrue() if condition is None else condition, tuple(columns))
    reader = ArrowScan(table.metadata, table.io, scan.projection(), scan.row_filter)
    # One file at a time, since pyiceberg holds all those that it is given.
    batches = (batch for task in scan.plan_files() for batch in reader.to_record_batches([task]))
    return _copies(folder, schema, columns, batches)
