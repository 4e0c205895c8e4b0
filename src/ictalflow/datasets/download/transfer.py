"""One try at copying one address to a file, going on from the bytes that are there."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from tqdm import tqdm

from ictalflow.progress import meter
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
