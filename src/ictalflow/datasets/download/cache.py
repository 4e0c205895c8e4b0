"""One data set's folder in the cache that runs and jobs share."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout

from ictalflow.atomic import write_json
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.errors import InputError

_DIGESTS = "/digests"
"""A marker's key that no file in the folder can have."""


def format_size(n_bytes: float) -> str:
    """Return a size in decimal units, such as `1.7 GB`."""
    for unit, scale in (("GB", 1e9), ("MB", 1e6)):
        if n_bytes >= scale:
            return f"{n_bytes / scale:.1f} {unit}"
    return f"{n_bytes / 1e3:.0f} kB"


@dataclass(frozen=True)
class Cache:
    """A file takes its name in `folder` only once it is whole and checked."""

    dataset: str
    folder: Path

    def say(self, message: str) -> None:
        """Print a line of progress."""
        print(f"  {self.dataset}: {message}", file=sys.stderr, flush=True)

    def error(self, cause: str) -> InputError:
        """Return the error for a download that cannot go on."""
        return InputError(
            f"{self.dataset}: {cause}\nRun the command again to resume, name other `mirrors` in "
            f"the config, or supply a local copy with --dataset {self.dataset}=PATH."
        )

    def state(self, name: str, suffix: str) -> Path:
        """Return the path of a file's lock, receipt or unfinished part, hidden from readers."""
        return self.folder / ".download" / f"{quote(name, safe='')}.{suffix}"

    @contextmanager
    def locked(self, name: str) -> Iterator[None]:
        """Hold the right to write `name`. The system releases it if the process dies."""
        path = self.state(name, "lock")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = FileLock(path)
            try:
                lock.acquire(timeout=5)
            except Timeout:
                self.say(f"waiting for another job that is fetching {name}")
                lock.acquire()
            try:
                yield
            finally:
                lock.release()
        except OSError as error:
            raise self.error(
                f"the cache {self.folder} cannot be written ({error.strerror or error}). "
                "Make room there, or choose another cache folder."
            ) from None

    def require_space(self, n_bytes: int) -> None:
        """Refuse to start on `n_bytes` that the disk cannot hold."""
        folder = self.folder.absolute()
        free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
        if n_bytes > free:
            raise self.error(
                f"the download needs about {format_size(n_bytes)}, but {self.folder} has "
                f"{format_size(free)} free. Make room, choose another cache folder, or name "
                "fewer `subjects`."
            )

    def plan(self, n_bytes: int, settings: DownloadSettings) -> None:
        """State the published size of all that a run will fetch, and check that it fits."""
        # A mirror with digests of its own has other files, of sizes that we do not know.
        if not settings.digests:
            self.say(f"about {format_size(n_bytes)} in all will be fetched into {self.folder}")
            self.require_space(n_bytes)

    def _receipt(self, name: str, digest: str) -> list[str | int]:
        status = (self.folder / name).stat()
        return [digest, status.st_size, status.st_mtime_ns]

    def record(self, name: str, digest: str) -> None:
        """Remember that `name` has this digest, so that later runs need not read it."""
        write_json(self.state(name, "checked"), self._receipt(name, digest))

    def checked_digest(self, name: str) -> str | None:
        """Return the digest that `name` was found to have, unless it has changed since."""
        with suppress(OSError, ValueError, LookupError):
            receipt = json.loads(self.state(name, "checked").read_bytes())
            if receipt == self._receipt(name, receipt[0]):
                return receipt[0]
        return None


def _state(root: Path, names: Iterable[str], digests: Mapping[str, str]) -> dict[str, object]:
    found = {name: (root / name).stat() for name in names if name != _DIGESTS}
    state = {name: [status.st_size, status.st_mtime_ns] for name, status in found.items()}
    return {**state, _DIGESTS: dict(digests)} if digests else {**state}


def write_marker(
    marker: Path, root: Path, files: Iterable[Path], digests: Mapping[str, str] | None = None
) -> None:
    """Record the size and time of files that have just passed the published digests, or these."""
    names = {str(file.relative_to(root)) for file in files if file.exists()}
    write_json(marker, _state(root, names, digests or {}))


def is_current(marker: Path, root: Path, digests: Mapping[str, str] | None = None) -> bool:
    """Return whether a marker was written with these digests, and none of its files has changed."""
    try:
        recorded = json.loads(marker.read_bytes())
        return recorded == _state(root, recorded, digests or {})
    except (OSError, ValueError):
        return False
