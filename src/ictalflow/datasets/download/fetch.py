"""Fetching files into the cache: checked, resumed, retried, and from the next mirror."""

import hashlib
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from ictalflow.datasets.download.cache import Cache, format_size
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.download.transfer import MAX_WAIT_S, TransferError, transfer
from ictalflow.progress import track

MAX_FILE_BYTES = 100_000_000_000


@dataclass(frozen=True, kw_only=True)
class RemoteFile:
    """A file and the places that have it."""

    name: str
    """Its path inside the data set's folder, with forward slashes."""
    addresses: tuple[str, ...]
    digest: str
    """SHA-256 in hexadecimal, or MD5 where the host publishes nothing else."""
    size_bytes: int = 0
    """An estimate, or 0 if there is none."""
    max_bytes: int = MAX_FILE_BYTES


def backoff_s(failures: int, settings: DownloadSettings, asked_s: float = 0.0) -> float:
    """Return the wait after so many failures in a row, or the longer one that the host asked."""
    return min(max(settings.backoff_s * 2 ** (failures - 1), asked_s), MAX_WAIT_S)


def shown(address: str) -> str:
    """Return an address without its password or query, which may be secret."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", address) if "://" in address else address


def _digest_like(expected: str, path: Path) -> str:
    algorithm = "md5" if len(expected) == 32 else "sha256"
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return digest.hexdigest()


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def receive(
    cache: Cache, file: RemoteFile, address: str, part: Path, settings: DownloadSettings
) -> None:
    """Complete `part` from one address, with retries. An empty digest is not checked."""
    failures, mismatches, furthest = 0, 0, _size(part)
    while True:
        resumed = _size(part) > 0
        try:
            transfer(
                address,
                part,
                label=f"{cache.dataset}: {file.name}",
                timeout_s=settings.timeout_s,
                max_bytes=file.max_bytes,
                require_space=cache.require_space,
            )
            if not file.digest or (found := _digest_like(file.digest, part)) == file.digest:
                return
            part.unlink()
            mismatches += 1
            if resumed and mismatches == 1:
                # The fault may lie in the bytes of an earlier run, so this is not held against
                # the mirror.
                continue
            # A second wrong copy means that the mirror holds another file.
            raise TransferError(
                f"the file's digest is {found}, not the expected {file.digest}",
                passing=mismatches < 2,
            )
        except TransferError as error:
            # A long download may break any number of times, as long as it advances.
            failures = 1 if _size(part) > furthest else failures + 1
            furthest = max(furthest, _size(part))
            if not error.passing or failures > settings.retries:
                raise
            wait_s = backoff_s(failures, settings, error.wait_s)
            cache.say(f"{file.name}: {error}; trying again in {wait_s:.0f} s")
            time.sleep(wait_s)


def _host(address: str) -> str:
    return urlsplit(address).netloc if "://" in address else ""


def _fetch_file(
    cache: Cache, file: RemoteFile, settings: DownloadSettings, failing_hosts: set[str]
) -> None:
    target, part = cache.folder / file.name, cache.state(file.name, "part")
    if cache.checked_digest(file.name) == file.digest:
        return
    if target.is_file():
        if _digest_like(file.digest, target) == file.digest:
            cache.record(file.name, file.digest)
            return
        cache.say(f"{target} does not have the expected digest; fetching it again")
    causes = []
    for address in sorted(file.addresses, key=lambda address: _host(address) in failing_hosts):
        try:
            receive(cache, file, address, part, settings)
        except TransferError as error:
            causes.append(f"  {shown(address)}: {error}")
            failing_hosts.add(_host(address))
            continue
        failing_hosts.discard(_host(address))
        target.parent.mkdir(parents=True, exist_ok=True)
        part.replace(target)
        cache.record(file.name, file.digest)
        return
    raise cache.error("\n".join([f"{file.name} could not be downloaded.", *causes]))


def fetch_files(cache: Cache, files: Sequence[RemoteFile], settings: DownloadSettings) -> None:
    """Bring the files that are missing into the cache. With none missing, nothing is touched."""
    for file in files:
        parts = PurePosixPath(file.name).parts
        if not parts or re.search(r"^/|[\\:\0]", file.name) or any(p[0] == "." for p in parts):
            raise cache.error(
                f"the mirror lists {file.name!r}, which is not a plain name inside the data set."
            )
    missing = [file for file in files if cache.checked_digest(file.name) != file.digest]
    needed = sum(
        max(file.size_bytes - _size(cache.state(file.name, "part")), 0)
        for file in missing
        if not (cache.folder / file.name).exists()
    )
    if missing:
        what = missing[0].name if len(missing) == 1 else f"{len(missing)} files"
        size = f", about {format_size(needed)}," if needed else ""
        cache.say(f"fetching {what}{size} into {cache.folder}")
        cache.require_space(needed)
    failing_hosts: set[str] = set()
    for file in track(missing, f"{cache.dataset}: files"):
        with cache.locked(file.name):
            _fetch_file(cache, file, settings, failing_hosts)
