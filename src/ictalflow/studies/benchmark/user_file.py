"""Loading and checking the Python file of a user's own method."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from pydantic import Field, ValidationError

from ictalflow.errors import InputError
from ictalflow.settings import Settings
from ictalflow.studies.benchmark.settings import LONGITUDINAL, Channels

GUIDE = "See docs/extending.md."


class Constants(Settings):
    """What the file may set, in capitals, about its windows and its signal."""

    window_s: float = Field(default=4, ge=0.1, le=600)
    step_s: float | None = Field(default=None, ge=0.1, le=600)
    sampling_rate: float = Field(default=256, ge=16, le=4096)
    channels: Channels = LONGITUDINAL
    notch_hz: float | None = Field(default=None, gt=0)
    high_pass_hz: float | None = Field(default=None, gt=0)
    low_pass_hz: float | None = Field(default=None, gt=0)
    reference: Literal["recorded", "average"] = "recorded"


def _source(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: the file of your own method cannot be read ({error.strerror}).\n"
            "Correct `studies.benchmark.custom`."
        ) from error


def content_hash(path: str) -> str:
    """Return a hash of the file, so that an edit reruns its method. The file is not run."""
    return hashlib.sha256(_source(path)).hexdigest()[:16]


@contextmanager
def blaming(path: str, doing: str) -> Iterator[None]:
    """Turn a failure of the user's code into an error that names the file and the line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == path]
        if isinstance(error, SyntaxError) and error.filename == path:
            lines.append(error.lineno)
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(
            f"{place}: {doing} raised {type(error).__name__}: {error}\nCorrect the file. {GUIDE}"
        ) from error


@cache
def _run(path: str, source: bytes) -> ModuleType:
    # Compiled from its text, the file leaves no __pycache__ and is never taken from a stale one.
    module = ModuleType(f"ictalflow_custom_{Path(path).stem}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    with blaming(path, "running the file"):
        exec(compile(source, path, "exec"), module.__dict__)
    if not callable(getattr(module, "features", None)):
        raise InputError(f"{path}: it has no function `features(windows, sampling_rate)`. {GUIDE}")
    return module


def load_user_file(path: str) -> ModuleType:
    """Run the file, once for each content, and return it as a module."""
    return _run(path, _source(path))


def read_constants(path: str) -> Constants:
    """Return the file's constants, with defaults for those that it does not set."""
    given = vars(load_user_file(path))
    own = {name: given[name.upper()] for name in Constants.model_fields if name.upper() in given}
    try:
        return Constants(**own)
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).upper()
        raise InputError(f"{path}: {name} is {given[name]!r}. {fault['msg']}. {GUIDE}") from error
