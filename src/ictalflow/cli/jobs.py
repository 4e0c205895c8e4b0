"""What every script does around its work: the log, and errors in the input."""

import errno
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO
from uuid import uuid4

from ictalflow.errors import InputError

ERRORS = Path("logs", "input-errors")
"""Where jobs leave messages for the run to end with, relative to the results folder."""
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Tee:
    def __init__(self, *streams: TextIO) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            with suppress(OSError):
                stream.write(text)
                stream.flush()
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._streams[0], name)


def _stop(message: str, log: str) -> None:
    # Inside another workflow, the job does not run in the results folder and nobody collects these.
    if not log.startswith("logs/"):
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    try:
        ERRORS.mkdir(parents=True, exist_ok=True)
        (ERRORS / f"{uuid4().hex}.txt").write_text(message, "utf-8", "backslashreplace")
    except OSError:
        print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)


def _cost(started: float) -> str:
    cost = f"work {time.perf_counter() - started:.2f} s, process CPU {time.process_time():.2f} s"
    # Only Linux has this file. Unlike getrusage, it does not inherit Snakemake's own peak.
    with suppress(OSError, IndexError):
        peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        cost += f", peak memory {int(peak_kb) / 1024:.0f} MB"
    return cost + "\n"


def _check_package() -> None:
    """Refuse to run other code than the job's params hash, as a shared conda environment may."""
    own = Path(__file__).parents[1].resolve()
    if own != (planned := Path(os.environ.get("ICTALFLOW_PACKAGE", own)).resolve()):
        raise InputError(
            f"{own}: the job would use this ictalflow, but the run was planned by {planned}.\n"
            "Delete the jobs' conda environment, or give each installation its own --conda-prefix."
        )


@contextmanager
def running(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the job that Snakemake put in a script's globals. Its log ends with what it cost."""
    job, started = script_globals["snakemake"], time.perf_counter()
    log = Path(job.log[0]).open("w", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
    both: Any = _Tee(sys.stderr, log)
    try:
        with redirect_stderr(both):
            _check_package()
            yield job
            log.write(_cost(started))
    except InputError as error:
        _Tee(log).write(f"{error}\n")
        _stop(str(error), job.log[0])
    except Exception as error:
        _Tee(log).write(traceback.format_exc())
        if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:
            _stop(
                f"{Path(job.output[0]).absolute()}: there is no room to write this result.\n"
                "Free some disk space and run the same command again; finished work is kept.",
                job.log[0],
            )
        raise
    finally:
        with suppress(OSError):
            log.close()


def input_errors(out: Path, since: float = 0) -> list[str]:
    """Return the messages that jobs have left since a time, each once."""
    files = [file for file in (out / ERRORS).glob("*.txt") if file.stat().st_mtime >= since]
    return sorted({text for file in files if (text := file.read_text("utf-8"))})
