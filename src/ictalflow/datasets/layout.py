"""Finding a public data set's files, however deep a copy of it was unpacked."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

# `wget -r` puts five folders above a PhysioNet file, and TUSZ has six of its own.
MAX_DEPTH = 10
_GLANCE_ENTRIES = 3000
_RECORDING_SUFFIXES = (".edf", ".bdf", ".vhdr", ".fif", ".set", ".eeg")


def is_clutter(name: str) -> bool:
    """Whether a file or folder is hidden, or was left by an archiver."""
    return name.startswith(".") or name == "__MACOSX"


def _entries(root: Path) -> Iterator[tuple[Path, bool]]:
    """Yield what is under `root`, depth first in name order, and whether each is a folder."""
    pending = deque([(root, 0)])
    seen = set()
    while pending:
        folder, depth = pending.popleft()
        try:
            status = folder.stat()
            with os.scandir(folder) as listing:
                entries = sorted((e.name, e.is_dir()) for e in listing if not is_clutter(e.name))
        except PermissionError:
            # A volume's lost+found, for one. A reader names any file that its labels miss.
            continue
        if (status.st_dev, status.st_ino) in seen:
            continue
        seen.add((status.st_dev, status.st_ino))
        yield from ((folder / name, is_folder) for name, is_folder in entries)
        if depth < MAX_DEPTH:
            pending.extendleft((folder / n, depth + 1) for n, below in entries[::-1] if below)


def walk(root: Path) -> list[Path]:
    """Return the files under `root`, or `root` itself if it is a file."""
    if not root.is_dir():
        return [root] if root.exists() else []
    return [path for path, is_folder in _entries(root) if not is_folder]


def glance(root: Path) -> list[Path]:
    """Return the first files under `root`: enough to tell its format, at a bounded cost."""
    if not root.is_dir():
        return walk(root)
    return [path for path, is_folder in islice(_entries(root), _GLANCE_ENTRIES) if not is_folder]


def other_recordings(files: Iterable[Path], own: re.Pattern[str] | None = None) -> list[Path]:
    """Return the EEG recordings among `files` whose names do not match `own`."""
    return [
        path
        for path in files
        if path.suffix.lower() in _RECORDING_SUFFIXES and not (own and own.fullmatch(path.name))
    ]
