"""Where and how a public data set is fetched."""

import os
import re
from pathlib import Path

from pydantic import Field, field_validator

from ictalflow.settings import Settings


def _absolute(path: str) -> str:
    return str(Path(os.path.expanduser(path)).absolute())  # noqa: PTH111 (Path's raises on `~name`)


class DownloadSettings(Settings):
    """Settings that change how a data set is fetched, but not what it holds."""

    mirrors: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Base addresses or local folders, tried in order. The default is the official hosts."""
    digests: dict[str, str] = Field(default_factory=dict)
    """SHA-256 digests by file name, in place of the published ones, for a mirror that differs."""
    retries: int = Field(default=3, ge=0, le=100)
    """Further tries of each mirror after a passing failure."""
    backoff_s: float = Field(default=2.0, ge=0, le=120)
    """The wait before the first retry. It doubles with each further one, up to two minutes."""
    timeout_s: float = Field(default=60.0, gt=0, le=3600)
    """How long a mirror may stay silent."""
    ssh_key: str | None = None
    """The private key that is registered with the host of TUSZ."""

    @field_validator("mirrors", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return (given,) if isinstance(given, str) else given

    # Jobs run in the results folder, so paths are fixed where the config is read.
    @field_validator("mirrors")
    @classmethod
    def _absolute_folders(cls, given: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return given and tuple(m if ":" in m.split("/")[0] else _absolute(m) for m in given)

    @field_validator("ssh_key")
    @classmethod
    def _absolute_key(cls, given: str | None) -> str | None:
        return given and _absolute(given)

    @field_validator("digests")
    @classmethod
    def _hexadecimal(cls, given: dict[str, str]) -> dict[str, str]:
        digests = {name: text.lower().removeprefix("sha256:") for name, text in given.items()}
        for name, digest in digests.items():
            if not re.fullmatch("[0-9a-f]{64}", digest):
                raise ValueError(f"the digest of {name} must be 64 hexadecimal digits (SHA-256)")
        return digests
