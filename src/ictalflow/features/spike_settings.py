"""The settings of the spike detector, apart from its kernel so that they import quickly."""

from pydantic import Field, model_validator

from ictalflow.settings import Settings


class DetectorSettings(Settings):
    """The filters of Casson and Rodriguez-Villegas (2009), and how they start."""

    high_pass_hz: float = Field(default=0.16, gt=0, le=5)
    """The cut-off of the first-order high-pass that removes DC offsets."""
    envelope_hz: float = Field(default=0.16, gt=0, le=5)
    """The cut-off of the second-order low-pass that follows the rectifier."""
    spike_scale_s: float = Field(default=0.025, ge=0.001)
    """The scale of the wavelet that finds spikes (C5)."""
    artefact_scale_s: float = Field(default=0.1, le=10)
    """The scale of the wavelet that rejects artefacts (C20)."""
    settle_s: float = Field(default=2.0, ge=0, le=60)
    """A channel raises no detection until its filters have run for this long."""
    flat_s: float = Field(default=1.0, ge=0.1, le=60)
    """A channel that holds one value for this long is off. It starts anew when it changes."""

    @model_validator(mode="after")
    def _ordered(self) -> "DetectorSettings":
        if self.spike_scale_s >= self.artefact_scale_s:
            raise ValueError("spike_scale_s must be less than artefact_scale_s")
        return self
