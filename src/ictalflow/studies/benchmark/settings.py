"""Settings of the benchmark. A paper's method keeps its paper's windows, channels and rate."""

import re
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, NonNegativeFloat, field_validator, model_validator

from ictalflow.features.entropy_settings import EntropyFeatureSettings
from ictalflow.settings import Count, Settings
from ictalflow.studies.attention.settings import PAPER_CHANNELS as ATTENTION_CHANNELS
from ictalflow.studies.attention.settings import BiLstmSettings
from ictalflow.studies.entropy.settings import PAPER_CHANNELS as ENTROPY_CHANNELS

MethodName = Literal["line-length", "ped", "bandpower", "entropy", "attention", "frugal"]
Design = Literal["cross-patient", "personal"]
METHODS: tuple[str, ...] = get_args(MethodName)
BASELINE = "line-length"
RAW = "raw"
"""Stands for sending the signal and detecting nothing."""

LONGITUDINAL = (
    *("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("Fp2-F4", "F4-C4", "C4-P4", "P4-O2", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("Fz-Cz", "Cz-Pz"),
)
_TEMPORAL_AND_CENTRAL = ("F7-T7", "T7-P7", "F3-C3", "C3-P3", "F4-C4", "C4-P4", "F8-T8", "T8-P8")


def _once_each(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        raise ValueError("a name is listed twice")
    return names


Channels = Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_once_each)]


class LineLengthSettings(Settings):
    """The baseline: the mean line length of the channels."""

    channels: Channels = LONGITUDINAL
    """Channels to use, where they exist or can be derived. Data with none of them uses its own."""
    window_s: float = Field(default=2, ge=0.1, le=60)
    """Length of a window, and time from one to the next."""


class PedSettings(Settings):
    """The partial energy difference of compressed samples."""

    channels: Channels = LONGITUDINAL
    """Channels to use, where they exist or can be derived. Data with none of them uses its own."""
    ratio: float = Field(default=0.05, ge=0.01, le=1)
    """Compression ratio M/N of the 3 s windows."""
    iterations: int = Field(default=15, ge=2, le=100)
    """SOMP iterations b."""
    step_s: Count = Count(quick=3, paper=1)
    """Time from one window to the next."""


class BandPowerSettings(Settings):
    """Spectral powers and ratios of 4 s windows, with a linear SVM."""

    channels: Channels = LONGITUDINAL
    """Channels to use, where they exist or can be derived. Data with none of them uses its own."""
    cost: float = Field(default=0.01, gt=0)
    """The SVM's cost C."""


class EntropyMethodSettings(Settings):
    """Nineteen complexity and power features of 20 s windows, with a random forest."""

    channels: Channels = ENTROPY_CHANNELS
    """Channels to use. Data with none of them, such as bipolar data, uses its own."""
    step_s: float = Field(default=20, ge=1, le=20)
    """Time from one window to the next."""
    features: EntropyFeatureSettings = EntropyFeatureSettings()
    """Parameters of the features."""
    trees: Count = Count(quick=50, paper=100)
    """Trees of the forest."""

    @model_validator(mode="after")
    def _features_are_defined(self) -> Self:
        if self.features.shortest_window(256) > 20 * 256:
            raise ValueError("these features need more than 20 s; shorten their windows or levels")
        return self


class AttentionMethodSettings(Settings):
    """The attention BiLSTM on 23 s windows."""

    channels: Channels = ATTENTION_CHANNELS
    """Channels to use, where they exist or can be derived. Data with none of them uses its own."""
    step_s: float = Field(default=23, ge=1, le=23)
    """Time from one window to the next."""
    network: BiLstmSettings = BiLstmSettings()
    """The network and its training."""
    training_windows: Count = Count(quick=32, paper=700)
    """The most windows of each class that the network is trained on."""


class FrugalSettings(Settings):
    """Cheap features against the recent background, on few channels, with a small classifier."""

    channels: Channels = _TEMPORAL_AND_CENTRAL
    """Channels to use, where they exist or can be derived. Data with none of them uses its own."""
    background_s: float = Field(default=300, ge=10)
    """Time constant of the running background."""
    settle_s: float = Field(default=60, gt=0)
    """The background is not used for this long, and fully from three times as long."""
    sparsity: float = Field(default=0.05, ge=0)
    """The L1 penalty of the classifier that does without a background."""
    ridge: float = Field(default=0.003, gt=0)
    """The L2 penalty of the classifier that uses the background."""


class BenchmarkSettings(Settings):
    """Every detector on the same folds, with its estimated power."""

    methods: Annotated[tuple[MethodName, ...], AfterValidator(_once_each)] = get_args(MethodName)
    """The built-in methods to run. The baseline, `line-length`, always runs."""
    custom: tuple[str, ...] = ()
    """A Python file that holds a method of your own, or a list of them. Each is named after its
    file. A relative path starts from the folder where the run started."""
    designs: Annotated[tuple[Design, ...], AfterValidator(_once_each)] = Field(
        default=get_args(Design), min_length=1
    )
    """`cross-patient` tests on unseen patients, `personal` on a patient's later recordings."""
    folds: Count = Count(quick=10, paper=24)
    """The most folds of held-out patients. With no more patients than that, each is a fold."""
    personal_patients: Count = Count(quick=10, paper=100_000)
    """The most patients who get a personal detector."""
    jobs: Count = Count(quick=1, paper=24)
    """The most jobs over which each method's folds are spread. It changes no result."""
    store_features: bool = True
    """If false, a built-in method whose folds are one job computes its features in that job. That
    saves a job for each subject, and changes no result. False for a simulated cohort of up to 10
    hours."""
    training_windows: Count = Count(quick=1500, paper=20_000)
    """The most windows of each class that a classifier is fitted to."""
    smoothing_s: tuple[NonNegativeFloat, ...] = Field(default=(0, 4, 8, 16, 40), min_length=1)
    """Lengths of the moving mean over scores, of which training picks one."""
    tuning_hours: Count = Count(quick=24, paper=240)
    """Smoothing and threshold are chosen on training recordings of about this length at most."""
    epoch_s: float = Field(default=20, ge=1, le=600)
    """Length of the epochs on which every method's AUC is measured."""
    continuous_s: float = Field(default=600, ge=0)
    """Events are scored if most of the time lies in recordings at least this long..."""
    rate_hours: float = Field(default=1, ge=0)
    """...and the tested recordings last this long together."""
    line_length: LineLengthSettings = LineLengthSettings()
    """The baseline."""
    ped: PedSettings = PedSettings()
    """Aghababaei, Azemi and O'Toole's method."""
    bandpower: BandPowerSettings = BandPowerSettings()
    """Zhang and Parhi's features and SVM, used to detect."""
    entropy: EntropyMethodSettings = EntropyMethodSettings()
    """The method of Abou-Abbas et al."""
    attention: AttentionMethodSettings = AttentionMethodSettings()
    """The network of Yao et al."""
    frugal: FrugalSettings = FrugalSettings()
    """Our own method."""

    @field_validator("custom", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) else given or ()

    @field_validator("custom")
    @classmethod
    def _named_apart(cls, files: tuple[str, ...]) -> tuple[str, ...]:
        taken = {*METHODS, RAW}
        for file in map(PurePath, files):
            if not re.fullmatch(r"[A-Za-z0-9][\w-]*\.py", file.name, re.ASCII):
                raise ValueError(
                    f"{file} must be a .py file whose name has only letters, digits, _ and -"
                )
            if file.stem.lower() in taken:
                raise ValueError(f"another method is named '{file.stem}'; rename {file}")
            taken.add(file.stem.lower())
        return tuple(str(Path(file).expanduser().absolute()) for file in files)

    @field_validator("folds")
    @classmethod
    def _two_folds(cls, folds: Count) -> Count:
        if min(folds.quick, folds.paper) < 2:
            raise ValueError("holding out patients needs at least 2 folds")
        return folds

    @property
    def custom_files(self) -> dict[str, str]:
        """The user's files by the names of their methods."""
        return {PurePath(file).stem: file for file in self.custom}
