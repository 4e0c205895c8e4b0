"""The data and captions of the multichannel figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.compressed.measuring import column
from ictalflow.studies.compressed.settings import CompressedSettings
from ictalflow.studies.results import Plot

_EXAMPLE_S = 30
_EXAMPLE_CHANNELS = 8
_STATES = {"background": "No seizure", "seizure": "Seizure"}


def _excerpt(
    every: pd.DataFrame, signals: Mapping[str, Signal], label: str, length_s: float
) -> pd.DataFrame:
    """Return up to 30 s from the start of the longest run of windows with this label."""
    run = (
        (every[["recording", "label"]] != every[["recording", "label"]].shift())
        .any(axis=1)
        .cumsum()
    )
    rows = every[run == run[every["label"] == label].value_counts().idxmax()]
    signal, onset = signals[rows["recording"].iloc[0]], rows["onset"].iloc[0]
    shown_s = min(_EXAMPLE_S, rows["onset"].iloc[-1] + length_s - onset)
    _, windows = next(signal.windows([onset], shown_s))
    traces = pd.DataFrame(dict(zip(signal.channels[:_EXAMPLE_CHANNELS], windows[0], strict=False)))
    traces["time_s"] = np.arange(len(traces)) / signal.sampling_rate
    long = traces.melt("time_s", var_name="channel", value_name="amplitude_uv")
    return long.assign(panel=_STATES[label])


def subject_plots(
    every: pd.DataFrame,
    balanced: pd.DataFrame,
    signals: Mapping[str, Signal],
    settings: CompressedSettings,
) -> list[Plot]:
    """Return Figures 2, 9 and 10. They show the paper's subjects if present, or else the first."""
    multi, subjects = settings.multichannel, list(balanced["subject"].unique())
    traced, first = ("chb05" if "chb05" in subjects else subjects[0]), subjects[0]
    own, length_s = (
        balanced[balanced["subject"] == first],
        multi.epoch_samples / multi.sampling_rate,
    )
    excerpts = [_excerpt(every[every["subject"] == traced], signals, s, length_s) for s in _STATES]
    values = [
        pd.DataFrame(
            {
                "panel": f"Ratio {ratio:g}",
                "group": own["label"].map(_STATES),
                "ped_uv2": own[column("ped_mean", ratio, b=multi.iterations)],
            }
        )
        for ratio in settings.ratios
    ]
    return [
        Plot(
            name="figure2",
            drawing="draw_channels",
            caption=f"The first channels of {traced}, outside and in a seizure, on one scale.",
            data=pd.concat(excerpts),
            aspect=0.8,
        ),
        Plot(
            name="figure9",
            drawing="draw_distributions",
            caption=(
                f"The multichannel feature of {first} at ratio {settings.ratios[0]:g}, averaged "
                "over matrices. The less the two overlap, the better a threshold works."
            ),
            data=values[0],
            options={"legend": ""},
            aspect=0.42,
        ),
        Plot(
            name="figure10",
            drawing="draw_boxes",
            caption=(
                f"The multichannel feature of {first} at each ratio. Boxes span the quartiles and "
                "whiskers the 5th to 95th percentile."
            ),
            data=pd.concat(values),
            options={"label": "Window"},
            aspect=0.42,
        ),
    ]


def auc_plot(scores: pd.DataFrame, ratio: float) -> Plot:
    """Return each subject's AUC under both protocols, beside the baseline."""
    series = {
        ("paper", "ped"): "paper: mean over matrices",
        ("strict", "ped"): "strict: one matrix, all windows",
        ("strict", "variance"): "baseline: variance of the measurements",
    }
    rows = scores[scores["ratio"] == ratio].dropna(subset="auc")
    names = [series[key] for key in zip(rows["protocol"], rows["method"], strict=True)]
    return Plot(
        name="auc",
        drawing="draw_aucs",
        caption=(
            f"Each subject's AUC at ratio {ratio:g}. Compare one matrix with the variance, which "
            "needs no recovery; 0.5 is chance."
        ),
        data=pd.DataFrame({"group": rows["fold"], "series": names, "value": rows["auc"]}),
        aspect=0.42,
        lead=True,
    )
