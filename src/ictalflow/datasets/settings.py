"""How to read a data set's files."""

from typing import Literal

from ictalflow.settings import Settings


class ReadingSettings(Settings):
    """Settings that change what is read from a data set."""

    unit: Literal["nV", "uV", "µV", "mV", "V"] | None = None
    """The unit of channels whose header gives none that is known."""
    skip_unreadable: bool = False
    """Leave out files that cannot be read, and list them in the report, instead of stopping."""
