"""Fitting a detector. The benchmark's folds and `ictalflow train` both come here."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ictalflow.datasets.catalogue import Catalogue, Recording
from ictalflow.evaluation.splits import patient_folds
from ictalflow.progress import meter
from ictalflow.seeds import generator
from ictalflow.studies.benchmark.detector import Detector, score_recording
from ictalflow.studies.benchmark.drawing import (
    common_channels,
    draw_examples,
    seen_channels,
    tuning_recordings,
    usual_length_s,
)
from ictalflow.studies.benchmark.extraction import FeatureSource
from ictalflow.studies.benchmark.method import Examples, Method, Model, TrainingError
from ictalflow.studies.benchmark.setup import Setup
from ictalflow.studies.benchmark.tuning import tune

_INNER_FOLDS = 3


def seizures_by_recording(catalogue: Catalogue) -> dict[str, list[tuple[float, float]]]:
    """Return `catalogue.intervals` for every recording, in one pass over the events."""
    events: dict[str, list] = {recording.recording: [] for recording in catalogue.recordings}
    for event in catalogue.events:
        events.get(event.recording, []).append(event)
    return {name: Catalogue(events=tuple(own)).intervals(name) for name, own in events.items()}


def _inner_folds(
    recordings: Sequence[Recording], examples: Examples, owner: NDArray[np.intp], seed: int
) -> NDArray[np.int64] | None:
    """Return each recording's fold, by patient or else by recording. None if neither can be had."""
    ictal = np.isin(np.arange(len(recordings)), owner[examples.seizure])
    for groups in ([r.patient for r in recordings], [r.recording for r in recordings]):
        folds = patient_folds(groups, ictal, _INNER_FOLDS, generator(seed, "benchmark inner"))
        rests = (examples.seizure[folds[owner] != fold] for fold in np.unique(folds))
        if all(len(np.unique(classes)) == 2 for classes in rests):
            return folds
    return None


def _fit(
    method: Method,
    recordings: Sequence[Recording],
    examples: Examples,
    owner: NDArray[np.intp],
    setup: Setup,
) -> tuple[Model, dict[int, Model]]:
    """Return the classifier, and by recording the one whose scores the tuning may use."""
    folds = None
    if method.tuning != "fitted":
        folds = _inner_folds(recordings, examples, owner, setup.seed)
    if folds is not None and method.tuning == "held_out":
        held = folds[owner] == 0
        model = method.fit(examples[~held], examples[held], setup)
        return model, dict.fromkeys(np.flatnonzero(folds == 0).tolist(), model)
    model = method.fit(examples, None, setup)
    if folds is None:
        return model, dict.fromkeys(range(len(recordings)), model)
    inner = {f: method.fit(examples[folds[owner] != f], None, setup) for f in np.unique(folds)}
    return model, {number: inner[fold] for number, fold in enumerate(folds)}


def train(catalogue: Catalogue, setup: Setup, source: FeatureSource | None = None) -> Detector:
    """Fit a classifier, its smoothing and its threshold to the labelled recordings.

    The result depends on those recordings and on `setup` alone, and not on their order. Raises a
    TrainingError, which is an InputError, if they lack seizures or background.
    """
    extraction = setup.extraction
    source = source or FeatureSource(extraction)
    labelled = sorted((r for r in catalogue.recordings if r.labelled), key=lambda r: r.recording)
    if not labelled:
        raise TrainingError("No recording has seizure labels. Add them, as docs/own-data.md shows.")
    channels, seizures = common_channels(labelled, source), seizures_by_recording(catalogue)
    # A channel that training never saw would change an average reference or a joint feature.
    source = source.limited_to(seen_channels(labelled, source, channels))
    setup = setup.model_copy(update={"extraction": source.extraction})
    recordings = [r for r in labelled if set(channels) <= set(source.signal(r).channels)]
    examples, owner = draw_examples(recordings, seizures, channels, source, setup)
    if not examples.has_both_classes:
        lacking = "outside the seizures" if examples.seizure.any() else "at least half in a seizure"
        raise TrainingError(
            f"`{extraction.method}` found no usable training window of {extraction.window_s:g} s "
            f"that lies {lacking}. Add recordings, or choose a method with shorter windows."
        )
    model, tuning_models = _fit(source.method, recordings, examples, owner, setup)
    candidates, scored = list(tuning_models), []
    chosen = tuning_recordings([recordings[number] for number in candidates], seizures, setup)
    numbers = [candidates[at] for at in chosen]
    # Within the meter of the folds, any other position would print cursor movements.
    for number in meter(f"tuning {extraction.method}", numbers, position=0):
        recording = recordings[number]
        scores = score_recording(source, tuning_models[number], setup, recording, channels)
        scored.append((recording, scores, seizures[recording.recording]))
    tuning = tune(scored, setup)
    used = {recording.recording for recording in recordings}
    summary = {
        "patients": len({recording.patient for recording in recordings}),
        "recordings": len(recordings),
        "hours": sum(recording.duration for recording in recordings) / 3600,
        "seizures": sum(len(seizures[name]) for name in used),
        "simulated": any(recording.simulated for recording in recordings),
        "seizure_windows": int(examples.seizure.sum()),
        "background_windows": int((~examples.seizure).sum()),
        "lacking_channels": [r.recording for r in labelled if r.recording not in used],
        "tuning_hours": sum(recording.duration for recording, _, _ in scored) / 3600,
        "tuning_recording_s": usual_length_s([recording for recording, _, _ in scored]),
        "tuning_event_f1": tuning.event_f1,
        "tuning_sample_f1": tuning.sample_f1,
    }
    return Detector(
        setup=setup,
        channels=channels,
        model=model,
        smoothing_windows=tuning.windows,
        threshold=tuning.threshold,
        summary=summary,
    )
