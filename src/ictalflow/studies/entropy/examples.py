"""The two epochs of Figure 1."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.entropy.epochs import Epochs


def example_epochs(
    epochs: Epochs, signals_of: Callable[[str], Mapping[str, Signal]], epoch_s: float
) -> pd.DataFrame:
    """Return a seizure and a seizure-free epoch, of one subject where possible, as samples in µV.

    Each has the median power among its candidates, so that neither is picked for its looks.
    The columns are seizure, subject, recording, onset, time_s and then one for each channel.
    """
    rows = epochs.rows.assign(power=epochs.total_power).sort_values("power", kind="stable")
    with_background = rows["subject"].isin(rows.loc[~rows["seizure"], "subject"])
    preferred, parts = with_background, []
    for seizure in (True, False):
        own = rows["seizure"] == seizure
        candidates = rows[own & preferred] if (own & preferred).any() else rows[own]
        row = candidates.iloc[len(candidates) // 2]
        preferred = rows["subject"] == row["subject"]
        signal = signals_of(row["subject"])[row["recording"]]
        ((_, (window,)),) = signal.windows([row["onset"]], epoch_s)
        place = row[["seizure", "subject", "recording", "onset"]].to_dict()
        place["time_s"] = np.arange(window.shape[1]) / signal.sampling_rate
        traces = zip(signal.channels, window.astype(np.float32), strict=True)
        used = {name: trace for name, trace in traces if name in epochs.channels}
        parts.append(pd.DataFrame(place | used))
    return pd.concat(parts, ignore_index=True)
