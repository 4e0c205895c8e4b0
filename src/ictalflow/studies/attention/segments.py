"""Cutting recordings into segments, with the paper's label and with the plain one."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ictalflow.datasets.catalogue import Catalogue
from ictalflow.storage import concat_tables

_ROUNDING_S = 1e-9


def cut_recording(
    duration_s: float, seizures: Sequence[tuple[float, float]], segment_s: float
) -> pd.DataFrame:
    """Return the whole segments from a recording's start, with their `onset` and two labels.

    `seizure` is true where a segment and a seizure overlap. `paper_seizure` is also true where a
    seizure begins just as the segment ends: only that gives the paper's 665 segments on CHB-MIT.
    """
    starts = np.arange(math.floor((duration_s + _ROUNDING_S) / segment_s)) * float(segment_s)
    onsets, ends = np.reshape(np.array(seizures, dtype=float), (-1, 2)).T
    not_over = ends > starts[:, None] + _ROUNDING_S
    lead_s = starts[:, None] + segment_s - onsets
    return pd.DataFrame(
        {
            "onset": starts,
            "seizure": (not_over & (lead_s > _ROUNDING_S)).any(axis=1),
            "paper_seizure": (not_over & (lead_s >= -_ROUNDING_S)).any(axis=1),
        }
    )


def cut_segments(catalogue: Catalogue, segment_s: float) -> pd.DataFrame:
    """Return every segment of the recordings in which seizures were looked for."""
    tables = [cut_recording(0, [], segment_s).assign(subject="", patient="", recording="")]
    for recording in catalogue.recordings:
        if recording.labelled:
            name = recording.recording
            table = cut_recording(recording.duration, catalogue.intervals(name), segment_s)
            tables.append(
                table.assign(subject=recording.subject, patient=recording.patient, recording=name)
            )
    columns = ["subject", "patient", "recording", "onset", "seizure", "paper_seizure"]
    return concat_tables(tables)[columns]
