"""The file that shows that subjects were fetched, and that their files are still as they came."""

import json
from collections.abc import Iterable
from pathlib import Path

from ictalflow.atomic import write_json


def _state(root: Path, names: Iterable[str]) -> dict[str, list[int]]:
    found = {name: (root / name).stat() for name in names}
    return {name: [status.st_size, status.st_mtime_ns] for name, status in found.items()}


def write_marker(marker: Path, root: Path, files: Iterable[Path]) -> None:
    """Record the size and time of files that have just passed their digests."""
    write_json(marker, _state(root, {str(f.relative_to(root)) for f in files if f.exists()}))


def drop_if_changed(marker: Path, root: Path) -> None:
    """Remove a marker whose files changed or went, so that they are checked and fetched again."""
    try:
        recorded = json.loads(marker.read_bytes())
        if recorded == _state(root, recorded):
            return
    except (OSError, ValueError):
        pass
    marker.unlink(missing_ok=True)
