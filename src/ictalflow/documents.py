"""Stored JSON documents, and the stamp that every stored result carries."""

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ictalflow.atomic import PathLike, write_json
from ictalflow.errors import InputError
from ictalflow.version import __version__

FORMAT_VERSION = 1

Stamp = Mapping[str, Any]


def make_stamp(settings: Stamp | None) -> dict[str, Any]:
    """Return the format version, the package version and `settings`."""
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "settings": dict(settings or {}),
    }


def check_version(path: PathLike, stamp: Stamp) -> None:
    """Refuse a file from a later format."""
    if stamp["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{Path(path).absolute()}: written by ictalflow {stamp['package_version']}, in a "
            f"format newer than version {__version__} reads. Upgrade ictalflow."
        )


@contextmanager
def reading_result(path: PathLike, *also: type[Exception]) -> Iterator[None]:
    """Turn a failure to read the stored result at `path` into an error that gives the remedy."""
    failures: tuple[type[Exception], ...] = (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        TypeError,
        *also,
    )
    try:
        yield
    except (InputError, MemoryError):
        raise
    except failures as error:
        raise InputError(
            f"{Path(path).absolute()}: this stored result is missing or damaged ({error}).\n"
            "Delete it and run the same command again; it will be made anew."
        ) from error


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content).encode())


def write_document(path: PathLike, content: Any, settings: Stamp | None = None) -> None:
    """Write `content` as stamped JSON."""
    write_json(path, {**make_stamp(settings), "crc32": _checksum(content), "content": content})


def write_index(path: Path, content: Mapping[str, Any], settings: Stamp | None = None) -> None:
    """Write a document that lists the files beside it, and so changes whenever one of them does."""
    files = {file.name: zlib.crc32(file.read_bytes()) for file in sorted(path.parent.iterdir())}
    write_document(path, {**content, "files": files}, settings)


def is_intact(index: Path) -> bool:
    """Return whether an index, and every file that it lists, is as it was written."""
    try:
        document = json.loads(index.read_bytes())
        check_version(index, document)
        files = document["content"]["files"]
        found = {name: zlib.crc32((index.parent / name).read_bytes()) for name in files}
        return found == files and _checksum(document["content"]) == document["crc32"]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        return False


def read_document(path: PathLike, owner: PathLike | None = None) -> Any:
    """Return the content of a file from `write_document`, which may be part of `owner`."""
    with reading_result(owner or path):
        document = json.loads(Path(path).read_text(encoding="utf-8"))
        check_version(path, document)
        if _checksum(document["content"]) != document["crc32"]:
            raise ValueError("it fails its checksum")
        return document["content"]
