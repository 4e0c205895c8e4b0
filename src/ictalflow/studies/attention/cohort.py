"""The recordings, channels and segments of a data set that the networks can share."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import pandas as pd

from ictalflow.datasets.catalogue import Recording
from ictalflow.datasets.channels import canonical_name
from ictalflow.signals.montage import pick_channels

# A channel that fewer recordings have is given up, so that those recordings need not be.
_LEAST_SHARE_WITH_CHANNEL = 0.9


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """What is left of a data set when every segment must have the same channels."""

    recordings: Mapping[str, Recording]
    channels: tuple[str, ...]
    missing_channels: tuple[str, ...]
    segments: pd.DataFrame
    left_out: Mapping[str, str]
    """The reason for each recording that is not used."""


EXCLUDED = "named in `exclude`"


def _is_named(recording: Recording, names: Collection[str]) -> bool:
    name = recording.recording.partition("#")[0]
    return any(spelling in names for spelling in (name, PurePosixPath(name).name))


def _widespread(recordings: Sequence[Recording], wanted: Sequence[str] | None) -> tuple[str, ...]:
    found: Counter[str] = Counter()
    for available, count in Counter(recording.channels for recording in recordings).items():
        found.update(dict.fromkeys(pick_channels(available, wanted).channels, count))
    least = _LEAST_SHARE_WITH_CHANNEL * len(recordings)
    return tuple(channel for channel, count in found.items() if count >= least)


def gather_cohort(
    recordings: Sequence[Recording],
    segments: pd.DataFrame,
    *,
    channels: Sequence[str],
    exclude: Collection[str],
) -> Cohort:
    """Choose the channels that nearly all recordings have, and the recordings that have them.

    If none of `channels` qualifies, as with one intracranial channel, the data's own are used.
    """
    with_segments = set(segments["recording"])
    left_out = {}
    for recording in recordings:
        if _is_named(recording, exclude):
            left_out[recording.recording] = EXCLUDED
        elif not recording.labelled:
            left_out[recording.recording] = "not labelled for seizures"
        elif recording.recording not in with_segments:
            left_out[recording.recording] = "shorter than a segment"
    usable = sorted(
        (recording for recording in recordings if recording.recording not in left_out),
        key=lambda recording: recording.recording,
    )
    chosen = _widespread(usable, channels) or _widespread(usable, None)
    lacking = {a: pick_channels(a, chosen).missing for a in {r.channels for r in usable}}
    for recording in usable:
        if missing := lacking[recording.channels]:
            left_out[recording.recording] = f"without {', '.join(missing)}"
    kept = {r.recording: r for r in usable if r.recording not in left_out}
    found = {name.casefold() for name in chosen}
    return Cohort(
        recordings=kept,
        channels=chosen,
        missing_channels=tuple(
            name for name in channels if (canonical_name(name) or name).casefold() not in found
        ),
        segments=segments[segments["recording"].isin(list(kept))].sort_values(
            ["recording", "onset"], ignore_index=True
        ),
        left_out=left_out,
    )
