"""The five Bonn sets of 100 single-channel signals (Andrzejak et al. 2001)."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from ictalflow.datasets.catalogue import Catalogue, Event, Problem, Recording
from ictalflow.datasets.format import Format, SubjectFiles
from ictalflow.datasets.layout import glance, is_clutter, other_recordings, walk
from ictalflow.datasets.sample_text import parse_samples
from ictalflow.datasets.settings import ReadingSettings
from ictalflow.errors import InputError

SAMPLING_RATE = 173.61
CHANNEL = "EEG"
LETTERS = {"A": "Z", "B": "O", "C": "N", "D": "F", "E": "S"}
"""The letter that starts the file names of each set."""
MAX_SIGNAL_BYTES = 1_000_000

_SETS = {letter: name for name, letter in LETTERS.items()}
_SIGNAL = re.compile(r"([ZONFSA-E])(\d{3})\.txt", re.IGNORECASE)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError)


@dataclass(frozen=True)
class _Signal:
    """A text file, on its own or as a `member` of the zip file at `path`."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    def samples(self) -> NDArray[np.float64]:
        try:
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    content = stream.read(MAX_SIGNAL_BYTES + 1)
            else:
                with self.path.open("rb") as stream:
                    content = stream.read(MAX_SIGNAL_BYTES + 1)
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(f"{self}: it cannot be read ({error}). Replace the file.") from None
        if len(content) > MAX_SIGNAL_BYTES:
            raise InputError(f"{self}: it is over 1 MB, so it is not a Bonn signal. Remove it.")
        return parse_samples(content, str(self))


def _identify(name: str) -> tuple[str, str] | None:
    """Return the set and the recording that a file name stands for."""
    if not (match := _SIGNAL.fullmatch(name)):
        return None
    subject = _SETS.get(match[1].upper(), match[1].upper())
    return subject, LETTERS[subject] + match[2]


def _find(files: Iterable[Path]) -> dict[str, dict[str, list[_Signal]]]:
    """Return the copies of each recording of each set."""
    found: dict[str, dict[str, list[_Signal]]] = defaultdict(lambda: defaultdict(list))
    for path in files:
        if identity := _identify(path.name):
            found[identity[0]][identity[1]].append(_Signal(path))
        elif path.suffix.lower() == ".zip":
            try:
                with zipfile.ZipFile(path) as archive:
                    members = archive.namelist()
            except (OSError, zipfile.BadZipFile):
                # Kept under its set, so that reading reports it.
                if (subject := _SETS.get(path.stem.upper(), path.stem.upper())) in LETTERS:
                    found[subject][path.name].append(_Signal(path, "*"))
                continue
            for member in members:
                parts = PurePosixPath(member.replace("\\", "/")).parts
                if parts and not any(map(is_clutter, parts)) and (identity := _identify(parts[-1])):
                    found[identity[0]][identity[1]].append(_Signal(path, member))
    return found


def detect(root: Path) -> bool:
    """Whether `root` holds files named as Bonn's, and no recording of another kind."""
    files = glance(root)
    return not other_recordings(files) and bool(_find(files))


def scan(root: Path, settings: ReadingSettings) -> dict[str, SubjectFiles]:
    """List the sets that are present."""
    return {
        subject: SubjectFiles(tuple(sorted({s.path for c in copies.values() for s in c})))
        for subject, copies in sorted(_find(walk(root)).items())
    }


def _count_samples(copies: Sequence[_Signal]) -> int:
    samples = copies[0].samples()
    # The paper gives 4096 samples and the files have 4097; copies of both lengths circulate.
    if len(samples) not in (4096, 4097):
        raise InputError(
            f"{copies[0]}: it has {len(samples)} samples, but a Bonn signal has 4097. "
            "Replace it with a whole copy."
        )
    for copy in copies[1:]:
        if not np.array_equal(copy.samples(), samples):
            raise InputError(f"{copies[0]}: it differs from {copy}. Remove the wrong one.")
    return len(samples)


def read(root: Path, subject: str, settings: ReadingSettings) -> Catalogue:
    """Catalogue one set. Each signal of set E is a seizure from end to end."""
    recordings, problems = [], []
    signals = _find(walk(root))[subject]
    for name, copies in sorted(signals.items()):
        try:
            duration = _count_samples(copies) / SAMPLING_RATE
        except InputError as error:
            message = str(error).removeprefix(str(copies[0])).lstrip(":, ")
            problems.append(Problem(str(copies[0]).removesuffix("/*"), message, "unreadable"))
            continue
        recordings.append(
            Recording(
                subject=subject,
                recording=name,
                path=str(copies[0].path),
                start=None,
                duration=duration,
                sampling_rate=SAMPLING_RATE,
                channels=(CHANNEL,),
                patient=name,
                labelled=True,
                reader="bonn",
                options={"member": copies[0].member},
            )
        )
    if len(recordings) < 100:
        message = f"set {subject} has {len(recordings)} of its 100 signals."
        problems.append(Problem(str(root), message))
    events = [
        Event(
            subject=subject,
            recording=recording.recording,
            onset=0.0,
            duration=recording.duration,
            kind="seizure",
            label="set E",
        )
        for recording in recordings
        if subject == "E"
    ]
    return Catalogue(tuple(recordings), tuple(events), tuple(problems))


@dataclass(frozen=True)
class _Source:
    samples: NDArray[np.float64]

    def read(self, channels: Sequence[str], start: int, stop: int) -> NDArray[np.float64]:
        return np.tile(self.samples[start:stop], (len(channels), 1))


def open_source(recording: Recording) -> _Source:
    """Read one signal. Its integers are taken as microvolts."""
    return _Source(_Signal(Path(recording.path), recording.options["member"]).samples())


FORMAT = Format(
    name="bonn",
    detect=detect,
    scan=scan,
    read=read,
    mains_hz=lambda root: 50.0,
    has_patients=False,
    credit=(
        "Andrzejak et al. 2001, Phys Rev E 64, 061907. For research and education; not to be "
        "redistributed."
    ),
)
