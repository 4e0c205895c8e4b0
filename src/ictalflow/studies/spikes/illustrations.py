"""The figures that explain the method: the paper's Figures 1, 3 and 4."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy import signal

from ictalflow.datasets.catalogue import Catalogue, Recording
from ictalflow.datasets.source import open_source
from ictalflow.features.mexican_hat import mexican_hat_filter, peak_hz
from ictalflow.studies.results import Plot
from ictalflow.studies.spikes.buffer import bursts, kept_spans
from ictalflow.studies.spikes.settings import SpikesSettings
from ictalflow.studies.spikes.statistics import sensitivity_interval, share_sent_interval
from ictalflow.studies.spikes.watching import watch

ScoreReader = Callable[[str], Iterable[pd.DataFrame]]
"""Gives a subject's feature table in batches."""
_EXAMPLE_S = 30.0
_EXAMPLE_CHANNELS = 10


def _example_place(catalogue: Catalogue) -> tuple[Recording, float]:
    """Choose by the labels alone, so that the example does not flatter the detector."""
    recordings = {recording.recording: recording for recording in catalogue.recordings}
    for kind in ("spike", "seizure"):
        for event in catalogue.events:
            if event.kind == kind:
                return recordings[event.recording], event.onset
    return catalogue.recordings[0], catalogue.recordings[0].duration / 2


def example_plot(catalogue: Catalogue, read_scores: ScoreReader, settings: SpikesSettings) -> Plot:
    """Return Figure 1: half a minute of EEG, with its detections and what they keep."""
    recording, centre = _example_place(catalogue)
    window_s, threshold = settings.shown
    start = max(min(centre - _EXAMPLE_S / 2, recording.duration - _EXAMPLE_S), 0.0)
    end, rate = min(start + _EXAMPLE_S, recording.duration), recording.sampling_rate
    first, stop = round(start * rate), round(end * rate)
    montage = watch(recording.channels, settings.channels).montage
    eeg = montage.apply(open_source(recording).read(montage.sources, first, stop))
    data = pd.DataFrame(dict(zip(montage.channels[:_EXAMPLE_CHANNELS], eeg, strict=False)))
    data.insert(0, "time_s", np.arange(first, stop) / rate)

    onsets = np.empty(0)
    for batch in read_scores(recording.subject):
        near = batch.onset.between(start - window_s, end + window_s) & (batch.score > threshold)
        onsets = np.append(onsets, batch.onset[near & (batch.recording == recording.recording)])
    fired = bursts(onsets, min(0.2, window_s))
    marks = catalogue.intervals(recording.recording, "spike")
    return Plot(
        name="figure1",
        drawing="example",
        caption=(
            f"Discontinuous recording in {recording.recording}, at β² = {threshold:g} with a "
            f"{window_s:g} s window. A detection on any channel keeps the shaded time on all."
        ),
        data=data,
        options={
            "detections": fired[:, 0],
            "kept": kept_spans(fired, window_s, recording.duration),
            "marks": [(on + off) / 2 for on, off in marks if start <= (on + off) / 2 <= end],
        },
    )


def wavelet_plot(scale: float) -> Plot:
    """Return Figure 3: the Mexican hat, and the impulse response of the filter of this scale."""
    time = np.linspace(-5, 5, 501)
    mother = 2 / (np.sqrt(3) * np.pi**0.25) * (1 - time**2) * np.exp(-(time**2) / 2)
    late = np.linspace(0, 20, 501)
    response = signal.impulse(mexican_hat_filter(1.0), T=late)[1] / np.sqrt(scale)
    parts = [
        pd.DataFrame({"part": "wavelet", "time_s": time, "amplitude": mother}),
        pd.DataFrame({"part": "filter", "time_s": late * scale, "amplitude": response}),
    ]
    return Plot(
        name="figure3",
        drawing="wavelets",
        caption=(
            "The Mexican hat wavelet, and the causal seven-pole filter that stands for it, which "
            f"peaks at {peak_hz(scale):.1f} Hz and rings a little. No EEG is used."
        ),
        data=pd.concat(parts, ignore_index=True),
        options={"scale_s": scale},
        aspect=0.4,
    )


def intervals_plot(marks: int, duration_s: float, window_s: float) -> Plot:
    """Return Figure 4: how both intervals narrow with more data, and where this data lies."""
    events = 5 * np.unique(np.geomspace(2, max(2000, marks / 4), 80).round())
    hours = np.geomspace(min(0.1, duration_s / 7200), max(200, duration_s / 1800), 80)
    limits = {
        "sensitivity": (events, 0.8, sensitivity_interval(events * 4 / 5, events)),
        "share_sent": (hours, 0.2, share_sent_interval(0.2, 3600 * hours, window_s)),
    }
    parts = [
        pd.DataFrame({"part": part, "amount": amount, "observed": seen, "low": low, "high": high})
        for part, (amount, seen, (low, high)) in limits.items()
    ]
    return Plot(
        name="figure4",
        drawing="intervals",
        caption=(
            "The paper's 95% intervals for an observed sensitivity of 80% (binomial) and share "
            f"sent of 20% (Poisson, {window_s:g} s window). They take events as independent, so "
            "are narrower than intervals that resample patients."
        ),
        data=pd.concat(parts, ignore_index=True),
        options={"marks": marks, "hours": duration_s / 3600},
        aspect=0.4,
    )
