"""Fetching files into the cache: checked, resumed, retried, and from the next mirror."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path, PurePosixPath
from typing import TypeVar
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from tqdm import tqdm

from ictalflow.datasets.download.cache import Cache, format_size
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.progress import meter, track
from ictalflow.version import __version__

MAX_WAIT_S = 120.0
_CHUNK_BYTES = 1 << 16
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|!--)", re.I
)


class TransferError(Exception):
    """A try failed. If the cause is `passing`, another may succeed after `wait_s`."""

    def __init__(self, cause: str, *, passing: bool = False, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.passing = passing
        self.wait_s = wait_s


def is_web(address: str) -> bool:
    """Whether an address is fetched over HTTP, rather than from a local folder."""
    return address.lower().startswith(("http://", "https://"))


def local_path(address: str) -> Path:
    """Return the path that a `file:` address or a plain path names."""
    if address.lower().startswith("file:"):
        return Path(url2pathname(urlsplit(address).path))
    return Path(address).absolute()


def join(mirror: str, name: str) -> str:
    """Return the address of a file on a mirror. S3 reads a bare `+` as a space, so it is quoted."""
    if is_web(mirror):
        return f"{mirror.rstrip('/')}/{quote(name)}"
    if "://" in mirror and not mirror.lower().startswith("file:"):
        return f"{mirror.rstrip('/')}/{name}"
    return str(local_path(mirror) / name)


@dataclass(frozen=True)
class _Body:
    offset: int
    """Where in the file the first chunk belongs."""
    length: int | None
    chunks: Iterator[bytes]
    declared_page: bool = False


def _retry_after_s(header: str) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        if header.strip().isdecimal():
            return float(header)
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    return 0.0


def _cause(error: requests.RequestException) -> TransferError:
    kinds = requests.exceptions
    if isinstance(error, kinds.SSLError):
        return TransferError("the secure connection failed; check the host's certificate")
    if isinstance(error, kinds.Timeout) or "timed out" in str(error):
        return TransferError("the host did not answer in time", passing=True)
    if isinstance(error, kinds.ConnectionError):
        return TransferError("there is no connection to the host", passing=True)
    if isinstance(error, kinds.ChunkedEncodingError | kinds.ContentDecodingError):
        return TransferError("the transfer broke off", passing=True)
    return TransferError(f"the request failed ({type(error).__name__})")


@contextmanager
def _open_web(address: str, offset: int, timeout_s: float) -> Iterator[_Body]:
    headers = {"Accept-Encoding": "identity", "User-Agent": f"ictalflow/{__version__}"}
    if offset:
        headers["Range"] = f"bytes={offset}-"
    try:
        with requests.get(address, headers=headers, stream=True, timeout=timeout_s) as response:
            status = response.status_code
            if status == 416 and offset:
                # Nothing is left to send. The digest decides whether what we hold is the file.
                yield _Body(offset, 0, iter(()))
                return
            if status not in (200, 206):
                raise TransferError(
                    f"the host answered {status} {response.reason}",
                    passing=status in _PASSING_STATUSES,
                    wait_s=_retry_after_s(response.headers.get("Retry-After", "")),
                )
            span = re.match(r"bytes (\d+)-", response.headers.get("Content-Range", ""))
            start = int(span[1]) if span and status == 206 else 0
            if start > offset:
                raise TransferError("the host sent another part of the file than was asked for")
            length = response.headers.get("Content-Length", "")
            sized = length.isdecimal() and "Content-Encoding" not in response.headers
            yield _Body(
                start,
                int(length) if sized else None,
                response.iter_content(_CHUNK_BYTES),
                "html" in response.headers.get("Content-Type", ""),
            )
    except requests.RequestException as error:
        raise _cause(error) from None


@contextmanager
def _open_local(address: str, offset: int, timeout_s: float) -> Iterator[_Body]:
    if "://" in address:
        raise TransferError("a mirror must be an http or https address, or a folder")
    try:
        stream = Path(address).open("rb")  # noqa: SIM115
    except OSError as error:
        raise TransferError(str(error.strerror).lower()) from None
    with stream:
        size = stream.seek(0, 2)
        start = stream.seek(min(offset, size))
        yield _Body(start, size - start, iter(lambda: stream.read(_CHUNK_BYTES), b""))


def transfer(
    address: str,
    part: Path,
    *,
    label: str,
    timeout_s: float,
    max_bytes: int,
    require_space: Callable[[int], None],
) -> None:
    """Complete `part` from `address`, or raise TransferError and keep what has arrived."""
    held = part.stat().st_size if part.exists() else 0
    too_large = TransferError(f"the file is larger than the {max_bytes:,} bytes that it may have")
    with (_open_web if is_web(address) else _open_local)(address, held, timeout_s) as body:
        chunk = next(body.chunks, b"")
        if body.offset == 0 and (
            _PAGE.match(chunk) or (body.declared_page and chunk.lstrip().startswith(b"<"))
        ):
            raise TransferError("the host sent a web page instead of the file")
        total = None if body.length is None else body.offset + body.length
        if (total or 0) > max_bytes:
            raise too_large
        require_space(body.length or 0)
        progress: tqdm[None] = meter(label, total=total, initial=body.offset, unit_scale=True)
        with part.open("ab") as stream, closing(progress):
            stream.truncate(body.offset)
            size = body.offset
            while chunk:
                size += len(chunk)
                if size > max_bytes:
                    raise too_large
                stream.write(chunk)
                progress.update(len(chunk))
                chunk = next(body.chunks, b"")
        if total is not None and size < total:
            raise TransferError("the transfer broke off", passing=True)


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


MAX_LISTING_BYTES = 10_000_000
T = TypeVar("T")


def fetch_listing(
    cache: Cache,
    name: str,
    addresses: Sequence[str],
    digest: str,
    parse: Callable[[str], T],
    settings: DownloadSettings,
) -> T:
    """Return the parsed listing, from the cache if it is there.

    `digest` is empty where none is published. A listing that `parse` refuses with ValueError is
    never kept, so that one bad answer does not stand in the way of later runs.
    """
    target, part = cache.folder / name, cache.state(name, "part")

    def cached() -> T | None:
        with suppress(OSError, ValueError):
            content = target.read_bytes()
            # One that was fetched by a digest which is no longer given may be another mirror's.
            unpinned = not (digest or cache.checked_digest(name))
            if unpinned or digest == hashlib.sha256(content).hexdigest():
                return parse(content.decode("utf-8-sig"))
        return None

    if (listing := cached()) is not None:
        return listing
    with cache.locked(name):
        if (listing := cached()) is not None:
            return listing
        file = RemoteFile(name=name, addresses=(), digest=digest, max_bytes=MAX_LISTING_BYTES)
        causes = []
        for address in addresses:
            part.unlink(missing_ok=True)
            try:
                receive(cache, file, address, part, settings)
                listing = parse(part.read_text("utf-8-sig"))
                part.replace(target)
                cache.record(name, digest)
                return listing
            except (TransferError, ValueError) as error:
                causes.append(f"  {shown(address)}: {error}")
        part.unlink(missing_ok=True)
    raise cache.error("\n".join([f"the list of files, {name}, could not be downloaded.", *causes]))
