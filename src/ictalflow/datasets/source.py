"""Reading a recording's samples, whatever its format."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ictalflow.datasets.catalogue import Recording


class Source(Protocol):
    """An opened recording. It holds no file open between reads."""

    def read(self, channels: Sequence[str], start: int, stop: int) -> NDArray[np.float64]:
        """Return samples `start` to `stop` of some of the recording's `channels`, in µV."""
        ...


def open_source(recording: Recording) -> Source:
    """Open a recording with the reader that catalogued it."""
    return import_module(f"ictalflow.datasets.{recording.reader}").open_source(recording)
