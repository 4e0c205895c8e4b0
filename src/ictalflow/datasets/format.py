"""What a module provides, as its `FORMAT`, to make a layout of files known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ictalflow.datasets.catalogue import Catalogue, Problem
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.settings import ReadingSettings


@dataclass(frozen=True)
class SubjectFiles:
    """What one subject's results depend on. A change in it reruns that subject alone."""

    files: tuple[Path, ...]
    """Signal and label files; their names, sizes and modification times are watched."""
    digest: str = ""
    """A digest of this subject's part of any file that subjects share."""


@dataclass(frozen=True, kw_only=True)
class Remote:
    """How to download a public data set."""

    subjects: tuple[str, ...] | None
    """None where they are known only after the download, which is then one job."""
    fetch: Callable[[Path, Sequence[str], DownloadSettings], None]
    """Bring these subjects (all, if none is named) into the folder, keeping what is there."""
    size_bytes: Callable[[Sequence[str]], int]
    """About how much disk these subjects (all, if none is named) need."""


@dataclass(frozen=True, kw_only=True)
class Format:
    """A layout of recordings and labels in a folder."""

    name: str
    detect: Callable[[Path], bool]
    """Whether a path looks like this format."""
    scan: Callable[[Path, ReadingSettings], Mapping[str, SubjectFiles]]
    """List the subjects. It runs whenever the workflow is parsed, so it opens no signal file."""
    read: Callable[[Path, str, ReadingSettings], Catalogue]
    """Catalogue one subject from headers and labels. A bad file is a Problem, not an exception."""
    notes: Callable[[Path, Sequence[str], ReadingSettings], Sequence[Problem]] = lambda *_: ()
    """Those of `read`'s notes on these subjects that need no signal file, as on a file that is not
    read. A change in them reruns no subject."""
    mains_hz: Callable[[Path], float | None] = lambda root: None
    has_patients: bool = True
    """False where subjects are groups of recordings from people who are not identified."""
    same_person: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For a subject who also appears under an earlier name, that name."""
    credit: str = ""
    """Whom to cite, and the terms of use."""
    remote: Remote | None = None
