"""A patient's plan: the files, the seizures and the planted changes, without any signal."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import cycle, permutations
from typing import Any

import numpy as np

from ictalflow.datasets.simulation.settings import BANDS_HZ, Band, PatientSettings, subject_name
from ictalflow.seeds import generator

_FIRST_DAY = datetime(2020, 1, 1)
# Most focal epilepsy is temporal or frontal.
_FOCUS_ODDS = {"T7": 6, "T8": 6, "F7": 4, "F8": 4, "P7": 2, "P8": 2, "F3": 3, "F4": 3}


@dataclass(frozen=True, kw_only=True)
class FileSpan:
    """A file's place on the timeline, whose zero is the patient's first sample."""

    start_s: int
    duration_s: int


@dataclass(frozen=True, kw_only=True)
class Seizure:
    """A seizure, with its onset on the timeline."""

    onset_s: float
    duration_s: float
    strength: float
    spread_cm: float
    slowing_s: float
    """How long the EEG takes to recover after the end."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True, kw_only=True)
class Patient:
    """All that is planted in one patient."""

    number: int
    seed: int
    settings: PatientSettings
    start: datetime
    files: tuple[FileSpan, ...]
    seizures: tuple[Seizure, ...]
    amplitude_uv: float
    """Root mean square of the 1/f background above 1 Hz. Other brain signals scale with it."""
    alpha_hz: float
    focus: str
    preictal_electrode: str
    preictal_bands: tuple[Band, Band]
    """The band that gains power and the band that loses it."""
    preictal_db: float

    @property
    def subject(self) -> str:
        return subject_name(self.number)

    def rng(self, *identity: str | int) -> np.random.Generator:
        """Return this patient's random stream for one purpose."""
        return generator(self.seed, "simulation", self.number, *identity)

    def truth(self) -> dict[str, Any]:
        """Return what was planted, as JSON values."""
        return {
            "simulated": True,
            "subject": self.subject,
            "seed": self.seed,
            "start": self.start.isoformat(),
            "focus": self.focus,
            "preictal_electrode": self.preictal_electrode,
            "preictal_bands": list(self.preictal_bands),
            "preictal_db": self.preictal_db,
            "alpha_hz": self.alpha_hz,
            "amplitude_uv": self.amplitude_uv,
            "seizures": [
                {key: round(value, 3) for key, value in vars(seizure).items()}
                for seizure in self.seizures
            ],
            "settings": self.settings.model_dump(
                mode="json", include=set(PatientSettings.model_fields)
            ),
        }


def plan_patient(number: int, settings: PatientSettings, seed: int) -> Patient:
    """Draw the plan of a patient. The first has the number 1."""

    def rng(purpose: str) -> np.random.Generator:
        return generator(seed, "simulation", number, purpose)

    channels = settings.channels
    odds = np.array([_FOCUS_ODDS.get(name, 1) for name in channels])
    focus = channels[rng("focus").choice(len(channels), p=odds / odds.sum())]
    electrode = channels[rng("preictal electrode").integers(len(channels))]
    # The bands that a recording low-passed at 70 Hz still has.
    top_hz = min(70, settings.sampling_rate / 2)
    pairs = list(permutations([band for band, edges in BANDS_HZ.items() if edges[1] <= top_hz], 2))
    files = _lay_out_files(settings)
    traits = rng("traits")
    return Patient(
        number=number,
        seed=seed,
        settings=settings,
        start=_FIRST_DAY + timedelta(seconds=int(traits.integers(8 * 3600, 18 * 3600))),
        files=files,
        seizures=_draw_seizures(settings, files, rng("seizures")),
        amplitude_uv=round(10 * float(np.exp(traits.uniform(-0.4, 0.4))), 1),
        alpha_hz=round(traits.uniform(8.7, 11.3), 1),
        focus=settings.focus or focus,
        preictal_electrode=settings.preictal_electrode or electrode,
        preictal_bands=settings.preictal_bands or pairs[rng("preictal bands").integers(len(pairs))],
        preictal_db=settings.preictal_db[(number - 1) % len(settings.preictal_db)],
    )


def _lay_out_files(settings: PatientSettings) -> tuple[FileSpan, ...]:
    files = []
    start_s = 0
    recorded = range(0, settings.total_s, settings.file_s)
    for recorded_s, gap_s in zip(recorded, cycle(settings.gaps_s)):
        duration_s = min(settings.file_s, settings.total_s - recorded_s)
        files.append(FileSpan(start_s=start_s, duration_s=duration_s))
        start_s += duration_s + gap_s
    return tuple(files)


def _draw_seizures(
    settings: PatientSettings, files: tuple[FileSpan, ...], rng: np.random.Generator
) -> tuple[Seizure, ...]:
    # A patient's seizures resemble each other more than they do other patients'.
    usual_strength = np.exp(rng.uniform(-0.3, 0.3))
    usual_spread_cm = rng.uniform(6, 18)
    durations = rng.uniform(*settings.seizure_s, settings.seizures).tolist()
    seizures = []
    for onset, duration in zip(settings.schedule().draw(durations, rng), durations, strict=True):
        # The middle names the file even where rounding leaves the onset a hair before it.
        index = int((onset + duration / 2) // settings.file_s)
        size = rng.uniform(0.35, 0.55) if rng.random() < 0.25 else rng.uniform(0.75, 1.3)
        spread_cm = usual_spread_cm * size
        seizures.append(
            Seizure(
                onset_s=files[index].start_s + max(onset - index * settings.file_s, 0.0),
                duration_s=duration,
                strength=float(settings.seizure_strength * usual_strength * size),
                spread_cm=spread_cm if settings.spread_cm is None else settings.spread_cm,
                slowing_s=min(settings.postictal_s, 2 * duration),
            )
        )
    return tuple(seizures)
