"""Where and how a public data set is fetched."""

from pydantic import Field

from ictalflow.settings import Settings


class DownloadSettings(Settings):
    """Settings that change how a data set is fetched, but not what it holds."""

    mirrors: tuple[str, ...] | None = None
    """Base addresses, tried in order. The default is the data set's official hosts."""
    retries: int = Field(3, ge=0, le=100)
    """Further tries of each mirror after a passing failure."""
