"""A stream of rows as tables that each hold whole groups, in bounded memory.

Rows are dealt into buckets by a hash of their keys, and written to a file once there are too many to hold.
Unlike a sort, that takes the same time for each row however long the stream is.
"""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from cisql.core.summaries._rows import offsets_of
from cisql.engines._keys import taken

BUCKET = "_ci_bucket"  # a column of single bytes, which is equal wherever the keys are
BUCKETS = 256
_RUN = 1 << 25  # bytes that are dealt out at a time


def _runs(batches: Iterable[Any], most: float) -> Iterator[list[Any]]:
    """Lists of batches, each of which ends once it has passed `most` bytes. The last may be empty."""
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += batch.get_total_buffer_size()
        if size > most:
            yield held
            held, size = [], 0
    yield held


def _scratch(folder: Path) -> IO[bytes]:
    """A file without a name, which goes when it is closed or the process ends."""
    try:
        return tempfile.TemporaryFile(dir=folder if folder.is_dir() else folder.parent)
    except OSError:
        return tempfile.TemporaryFile()


def _write(batches: Iterable[Any], file: IO[bytes]) -> tuple[list[list[int]], Any]:
    """Returns the numbers of each bucket's pieces in the file, and each bucket's bytes."""
    pieces: list[list[int]] = [[] for _ in range(BUCKETS)]
    sizes, written, writer = np.zeros(BUCKETS), 0, None
    for run in filter(None, _runs(batches, _RUN)):
        table = pa.Table.from_batches(run).combine_chunks()
        buckets = table[BUCKET].to_numpy()
        order = np.argsort(buckets, kind="stable")
        table = pa.table({name: taken(table[name], order) for name in table.column_names if name != BUCKET})
        writer = writer or pa.ipc.new_file(file, table.schema)
        counts = np.bincount(buckets, minlength=BUCKETS)
        sizes += counts * (table.get_total_buffer_size() / len(table))
        for bucket, start in enumerate(offsets_of(counts)[:-1]):
            for piece in table.slice(start, counts[bucket]).to_batches() if counts[bucket] else ():
                writer.write_batch(piece)
                pieces[bucket].append(written)
                written += 1
    assert writer is not None
    writer.close()
    return pieces, sizes


def whole_groups(batches: Iterable[Any], schema: Any, most: float, folder: Path) -> Iterator[Any]:
    """Tables of about `most` bytes or fewer, unless one bucket has more."""
    batches = iter(batches)
    held = next(_runs(batches, most))
    if sum(batch.get_total_buffer_size() for batch in held) <= most:
        yield pa.Table.from_batches(held, schema)
        return
    with _scratch(folder) as file:
        pieces, sizes = _write(chain((held.pop() for _ in range(len(held))), batches), file)
        reader, shares = pa.ipc.open_file(file), np.cumsum(sizes) // min(most, _RUN)
        for share in np.unique(shares[sizes > 0]):
            numbers = [number for bucket in np.flatnonzero(shares == share) for number in pieces[bucket]]
            yield pa.Table.from_batches(map(reader.get_batch, numbers), reader.schema)
