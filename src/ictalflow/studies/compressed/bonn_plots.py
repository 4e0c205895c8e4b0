"""The data and captions of the figures on the Bonn sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ictalflow.features.ped import partial_energies
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.compressed.measuring import column, matrix
from ictalflow.studies.compressed.settings import CompressedSettings, Sensing
from ictalflow.studies.compressed.stored import Family
from ictalflow.studies.results import Plot

_SHOWN_ITERATIONS = 20


def example_plots(signals: Mapping[str, Signal], sensing: Sensing) -> list[Plot]:
    """Return Figures 1 and 4, from the first recording of each set."""
    first = {signal.recording.subject: signal for signal in reversed(list(signals.values()))}
    traces, growth, ratio = [], [], sensing.ratios[0]
    phi = matrix(sensing, ratio)
    for name, signal in sorted(first.items()):
        trace = signal.read(0, signal.n_samples)[0]
        times = np.arange(len(trace)) / signal.sampling_rate
        traces.append(pd.DataFrame({"set": name, "time_s": times, "amplitude_uv": trace}))
        if name in (min(first), "E"):
            energies = partial_energies(phi @ trace[: sensing.samples], phi, _SHOWN_ITERATIONS)
            steps = np.arange(1, _SHOWN_ITERATIONS + 1)
            growth.append(pd.DataFrame({"set": name, "iteration": steps, "energy_uv2": energies}))
    return [
        Plot(
            name="figure1",
            drawing="draw_set_examples",
            caption="The first recording of each set. Note the scales: the seizure (E) is largest.",
            data=pd.concat(traces),
            aspect=0.75,
        ),
        Plot(
            name="figure4",
            drawing="draw_partial_energies",
            caption=(
                f"Energy of the OMP estimate after each iteration, for the first {sensing.samples} "
                f"samples of two recordings at ratio {ratio:g}. The feature is its rise from the "
                "first iteration; note the scales."
            ),
            data=pd.concat(growth),
            aspect=0.4,
        ),
    ]


def distribution_plots(families: Mapping[str, Family], settings: CompressedSettings) -> list[Plot]:
    """Return Figure 5, and Figures 6 to 8: one of box plots for each ratio."""
    single = settings.single_channel

    def values(samples: int, ratio: float) -> pd.DataFrame:
        table = families[f"ped-matrices-{samples}"].table
        feature = table[column("ped_mean", ratio, b=single.iterations)]
        panel = f"{samples} samples"
        return pd.DataFrame({"panel": panel, "group": table["subject"], "ped_uv2": feature})

    longest, lowest = max(single.epoch_samples), settings.ratios[0]
    plots = [
        Plot(
            name="figure5",
            drawing="draw_distributions",
            caption=(
                f"The feature of every epoch of {longest} samples at ratio {lowest:g}, averaged "
                "over matrices. Seizures (E) should lie to the right of the other sets."
            ),
            data=values(longest, lowest),
            options={"legend": "Set"},
            aspect=0.42,
        )
    ]
    for position, ratio in enumerate(settings.ratios):
        plots.append(
            Plot(
                name=f"figure{6 + position}" if position < 3 else f"figure8-ratio{ratio:g}",
                drawing="draw_boxes",
                caption=(
                    f"The feature by set at ratio {ratio:g}, averaged over matrices. Boxes span "
                    "the quartiles and whiskers the 5th to 95th percentile. Set E holds the "
                    "seizures."
                ),
                data=pd.concat([values(samples, ratio) for samples in single.epoch_samples]),
                options={"label": "Set"},
                aspect=0.42,
            )
        )
    return plots
