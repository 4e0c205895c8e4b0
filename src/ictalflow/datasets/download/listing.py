"""Fetching the small file that lists a data set's files and their digests."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from ictalflow.datasets.download.cache import Cache
from ictalflow.datasets.download.fetch import RemoteFile, receive, shown
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.download.transfer import TransferError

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
            if digest in ("", hashlib.sha256(content).hexdigest()):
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
                return listing
            except (TransferError, ValueError) as error:
                causes.append(f"  {shown(address)}: {error}")
        part.unlink(missing_ok=True)
    raise cache.error("\n".join([f"the list of files, {name}, could not be downloaded.", *causes]))
