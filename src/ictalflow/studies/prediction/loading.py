"""From stored features, or from signals, to a patient's arrays."""

from collections.abc import Iterable, Iterator

import numpy as np

from ictalflow.atomic import PathLike
from ictalflow.datasets.catalogue import Catalogue
from ictalflow.features.arrays import Floats
from ictalflow.features.band_power import FEATURE_NAMES, N_SUMS
from ictalflow.seeds import generator
from ictalflow.storage import read_batches
from ictalflow.studies.prediction.predictor import Sums
from ictalflow.studies.prediction.settings import PredictionSettings
from ictalflow.studies.prediction.timeline import build_timeline, window_onsets
from ictalflow.studies.prediction.training import Patient

Piece = tuple[str, str, Floats, Sums]
"""A recording, a channel, some windows' onsets, and their sums (windows × 9)."""


def stored_pieces(path: PathLike) -> Iterator[Piece]:
    """Yield the sums in a features file. Nine of its 44 columns determine them."""
    nine = list(FEATURE_NAMES[:N_SUMS])
    for batch in read_batches(path, ["recording", "onset", "channel", *nine]):
        sums, onsets = batch[nine].to_numpy(copy=True), batch["onset"].to_numpy()
        # The ninth is the first band's relative power, which gives back the total.
        sums[:, -1] = sums[:, 0] - sums[:, -1]
        groups = batch.groupby(["recording", "channel"], sort=False).indices
        for (recording, channel), rows in sorted(groups.items(), key=lambda item: item[1][0]):
            yield recording, channel, onsets[rows], sums[rows]


def assemble_patient(
    catalogue: Catalogue, pieces: Iterable[Piece], settings: PredictionSettings, seed: int
) -> Patient:
    """Lay one subject's features on the timeline of its labelled recordings."""
    timeline, placement = build_timeline(catalogue, settings.features, settings.periods)
    durations = {recording.recording: recording.duration for recording in catalogue.recordings}
    rows: dict[str, range] = {}
    total = 0
    for name in placement.start_s:
        rows[name] = range(total, total + len(window_onsets(durations[name], settings.features)))
        total = rows[name].stop
    channels: dict[str, Sums] = {}
    for recording, channel, onsets, sums in pieces:
        if recording in rows:
            if channel not in channels:
                channels[channel] = np.full((total, N_SUMS), np.nan, dtype=np.float32)
            places = rows[recording].start + np.rint(onsets / settings.features.step_s).astype(int)
            # Resampling can round a recording up to hold one more window.
            inside = places < rows[recording].stop
            channels[channel][places[inside]] = sums[inside]
    subject = catalogue.recordings[0].subject if catalogue.recordings else ""
    draws = generator(seed, "prediction", "interictal", subject).random(total)
    return Patient(
        timeline=timeline,
        channels=tuple(channels),
        sums=np.stack(list(channels.values()), axis=1)
        if channels
        else np.empty((total, 0, N_SUMS)),
        drawn=timeline.interictal & (draws < settings.interictal_share),
    )
