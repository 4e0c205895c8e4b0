"""Where and how a public data set is fetched."""

import re

from pydantic import Field, field_validator

from ictalflow.settings import Settings


class DownloadSettings(Settings):
    """Settings that change how a data set is fetched, but not what it holds."""

    mirrors: tuple[str, ...] | None = Field(None, min_length=1)
    """Base addresses or local folders, tried in order. The default is the official hosts."""
    digests: dict[str, str] = Field(default_factory=dict)
    """SHA-256 digests by file name, in place of the published ones, for a mirror that differs."""
    retries: int = Field(3, ge=0, le=100)
    """Further tries of each mirror after a passing failure."""
    backoff_s: float = Field(2.0, ge=0, le=120)
    """The wait before the first retry. It doubles with each further one, up to two minutes."""
    timeout_s: float = Field(60.0, gt=0, le=3600)
    """How long a mirror may stay silent."""
    ssh_key: str | None = None
    """The private key that is registered with the host of TUSZ."""

    @field_validator("mirrors", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return (given,) if isinstance(given, str) else given

    @field_validator("digests")
    @classmethod
    def _hexadecimal(cls, given: dict[str, str]) -> dict[str, str]:
        digests = {name: text.lower().removeprefix("sha256:") for name, text in given.items()}
        for name, digest in digests.items():
            if not re.fullmatch("[0-9a-f]{64}", digest):
                raise ValueError(f"the digest of {name} must be 64 hexadecimal digits (SHA-256)")
        return digests
