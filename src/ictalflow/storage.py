"""Stored tables and documents. Each carries its format version, settings and package version."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ictalflow.atomic import PathLike, atomic_file, write_json
from ictalflow.errors import InputError
from ictalflow.version import __version__

FORMAT_VERSION = 1
_METADATA_KEY = b"ictalflow"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Stamp = Mapping[str, Any]


def _stamp(settings: Stamp | None) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "settings": dict(settings or {}),
    }


def _check_version(path: PathLike, stamp: Stamp) -> None:
    if stamp["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{Path(path).absolute()}: written by ictalflow {stamp['package_version']}, in a format "
            f"newer than version {__version__} reads. Upgrade ictalflow."
        )


@contextmanager
def reading_result(path: PathLike) -> Iterator[None]:
    """Turn a failure to read the stored result at `path` into an error that gives the remedy."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, pa.ArrowException) as error:
        raise InputError(
            f"{Path(path).absolute()}: this stored result is missing or damaged ({error}).\n"
            "Delete it and run the same command again; it will be made anew."
        ) from error


def write_batches(
    path: PathLike,
    batches: Iterable[pd.DataFrame],
    settings: Stamp | None = None,
    *,
    empty: pd.DataFrame,
) -> None:
    """Write frames with the same columns as one Parquet file, holding one at a time.

    `empty` is the table to store if no batch has a row.
    """
    filled = (batch for batch in batches if len(batch))
    first = pa.Table.from_pandas(next(filled, empty), preserve_index=False)
    metadata = {**first.schema.metadata, _METADATA_KEY: json.dumps(_stamp(settings))}
    schema = first.schema.with_metadata(metadata)
    with (
        atomic_file(path) as draft,
        pq.ParquetWriter(draft, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        writer.write_table(first)
        for batch in filled:
            writer.write_table(pa.Table.from_pandas(batch, schema, preserve_index=False))


def write_table(path: PathLike, table: pd.DataFrame, settings: Stamp | None = None) -> None:
    """Write one frame as Parquet."""
    write_batches(path, [], settings, empty=table)


def table_metadata(path: PathLike) -> dict[str, Any]:
    """Return a Parquet file's `format_version`, `package_version` and `settings`."""
    with reading_result(path):
        stamp = json.loads((pq.read_schema(path).metadata or {})[_METADATA_KEY])
        _check_version(path, stamp)
    return stamp


def read_table(path: PathLike, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read a Parquet file, verifying its checksums."""
    table_metadata(path)
    with reading_result(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        return file.read(columns).to_pandas()


def read_tables(paths: Iterable[PathLike], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read Parquet files into one frame. Files without rows do not decide the columns' types."""
    return concat_tables([read_table(path, columns) for path in paths])


def concat_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join frames end to end. Frames without rows do not decide the columns' types."""
    filled = [table for table in tables if len(table)] or list(tables[:1])
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def read_batches(
    path: PathLike, columns: Sequence[str] | None = None, rows: int = 65_536
) -> Iterator[pd.DataFrame]:
    """Read a Parquet file at most `rows` rows at a time."""
    table_metadata(path)
    with reading_result(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        for batch in file.iter_batches(rows, columns=columns):
            yield batch.to_pandas()


def write_document(path: PathLike, content: Any, settings: Stamp | None = None) -> None:
    """Write `content` as stamped JSON."""
    write_json(path, {**_stamp(settings), "content": content})


def read_document(path: PathLike) -> Any:
    """Return the content of a file from `write_document`."""
    with reading_result(path):
        document = json.loads(Path(path).read_text(encoding="utf-8"))
        _check_version(path, document)
        return document["content"]


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a cell as a formula."""
    if not isinstance(cell, str) or not cell.startswith(_FORMULA_STARTS):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell


def write_csv(path: PathLike, table: pd.DataFrame, separator: str = ",") -> None:
    """Write a table for people and spreadsheets. Text that looks like a formula gets a quote."""
    safe = table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(_as_text)
    with atomic_file(path) as draft:
        safe.rename(columns=_as_text).to_csv(
            draft, sep=separator, index=False, float_format="%.10g", lineterminator="\n"
        )
