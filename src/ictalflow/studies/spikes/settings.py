"""The settings of the `spikes` study."""

from typing import Annotated

from pydantic import Field, field_validator, model_validator

from ictalflow.features.spike_settings import DetectorSettings
from ictalflow.settings import Count, Settings

PAPER_CHANNELS = ("F7", "F8", "Fp1", "Fp2", "O1", "O2", "T3", "T4", "T5", "T6")
Positive = Annotated[float, Field(gt=0)]


class Window(Settings):
    """How much is recorded around a detection, and how near a mark the detection must be."""

    length_s: Positive
    """The length of EEG that is sent, centred on the detection."""
    tolerance_s: Positive
    """A mark counts as recorded if a detection is no further from it than this."""

    @model_validator(mode="after")
    def _inside(self) -> "Window":
        if self.tolerance_s > self.length_s / 2:
            raise ValueError(
                "tolerance_s must be at most half of length_s, or a mark that was not sent would "
                "count as recorded"
            )
        return self


class AddedSpikes(Settings):
    """Model spikes that are added to the background of subjects with no spike marks."""

    sizes: tuple[Positive, ...] = (1, 2, 3, 4, 6, 8, 12)
    """Peak heights, in standard deviations of the channel. An empty list adds no spikes."""
    trials: Count = Count(quick=20, paper=100)
    """How many spikes of each size are tried on a subject."""
    piece_s: float = Field(default=30.0, ge=15, le=600)
    """The length of the piece of background that takes one spike."""


class SpikesSettings(Settings):
    """Spike-triggered data reduction (Casson and Rodriguez-Villegas 2009)."""

    channels: tuple[str, ...] = Field(default=PAPER_CHANNELS, min_length=1)
    """The channels that the detector watches. All channels are sent."""
    detector: DetectorSettings = DetectorSettings()
    thresholds: tuple[Positive, ...] = Field(
        default=tuple(step / 20 for step in range(2, 21)), min_length=1, max_length=255
    )
    """The values of β² to try."""
    windows: tuple[Window, ...] = Field(
        default=tuple(
            Window(length_s=length, tolerance_s=tolerance)
            for length, tolerance in ((1, 0.4), (2.5, 1), (5, 2), (10, 4))
        ),
        min_length=1,
    )
    """The recording windows to try, each with a `length_s` and a `tolerance_s`."""
    shown_threshold: Positive = 0.25
    """The β² of the example, the contour and the findings. The nearest of `thresholds` is used."""
    shown_window_s: Positive = 5.0
    """The window of the figures that show only one. The nearest of `windows` is used."""
    target_sensitivity: float = Field(default=0.9, gt=0, le=1)
    """The chosen β² is the highest that records this share of the marks."""
    shifts: Count = Count(quick=199, paper=999)
    """How many times `strict` shifts the marks to find what chance would record."""
    added_spikes: AddedSpikes = AddedSpikes()

    @field_validator("thresholds")
    @classmethod
    def _ascending(cls, thresholds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(thresholds)))

    @field_validator("windows")
    @classmethod
    def _distinct(cls, windows: tuple[Window, ...]) -> tuple[Window, ...]:
        if len({window.length_s for window in windows}) < len(windows):
            raise ValueError("no two windows may have the same length_s")
        return tuple(sorted(windows, key=lambda window: window.length_s))

    @property
    def shown(self) -> tuple[float, float]:
        """The window length and the threshold, among those tried, that are nearest those asked."""
        lengths = [window.length_s for window in self.windows]
        return (
            min(lengths, key=lambda length: abs(length - self.shown_window_s)),
            min(self.thresholds, key=lambda threshold: abs(threshold - self.shown_threshold)),
        )
