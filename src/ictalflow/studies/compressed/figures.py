"""Drawings of the compressed study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ictalflow.studies.labels import literal

_FEATURE = "Partial energy difference (µV²)"
_SET_NAMES = {
    "A": "A: scalp, eyes open",
    "B": "B: scalp, eyes closed",
    "C": "C: intracranial, away from the focus",
    "D": "D: intracranial, at the focus",
    "E": "E: intracranial, seizure",
}
_COLOURS = {
    "A": "C0",
    "B": "C5",
    "C": "C2",
    "D": "C4",
    "E": "C1",
    "No seizure": "C0",
    "Seizure": "C1",
}
_NAMED_GROUPS = 30


def draw_aucs(figure: Figure, data: pd.DataFrame) -> None:
    """AUCs side by side for each group, with intervals where the data has them."""
    axes, groups = figure.subplots(), sorted(data["group"].unique())
    crowded = len(groups) > _NAMED_GROUPS
    if crowded:
        groups = list(data.groupby("group")["value"].mean().sort_values().index)
    for place, (series, rows) in enumerate(data.groupby("series", sort=False)):
        x = rows["group"].map(groups.index) + 0.2 * (place - 1)
        style = {"color": f"C{place}", "markersize": 2 if crowded else 5, "label": series}
        axes.plot(x, rows["value"], "osD"[place], **style)
        if "low" in rows:
            axes.vlines(x, rows["low"], rows["high"], color=f"C{place}")
    if data["value"].min() < 0.65:
        axes.axhline(0.5, color="C7", linestyle=":")
    if crowded:
        axes.set_xlabel("Subjects, by rising AUC")
    else:
        names = [literal(group) for group in groups]
        axes.set_xticks(range(len(groups)), names, rotation=90 if len(groups) > 10 else 0)
    axes.set(ylabel="AUC", xlim=(-0.6, len(groups) - 0.4))
    axes.grid(axis="y", color="0.92")
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handletextpad=0.2)


def draw_set_examples(figure: Figure, data: pd.DataFrame) -> None:
    """One trace for each Bonn set."""
    sets = data.groupby("set")
    for axes, (name, rows) in zip(figure.subplots(len(sets), sharex=True), sets, strict=True):
        axes.plot(rows["time_s"], rows["amplitude_uv"], color=_COLOURS[name], linewidth=0.5)
        axes.set_title(_SET_NAMES[name], loc="left")
        axes.margins(x=0)
    axes.set_xlabel("Time (s)")
    figure.supylabel("Amplitude (µV)", size="medium")


def draw_partial_energies(figure: Figure, data: pd.DataFrame) -> None:
    """The estimate's energy by iteration, without and with a seizure."""
    for axes, (name, rows) in zip(figure.subplots(1, 2), data.groupby("set"), strict=True):
        axes.bar(rows["iteration"], rows["energy_uv2"], color=_COLOURS[name])
        axes.set(title=_SET_NAMES[name], xlabel="OMP iterations", ylabel="Partial energy (µV²)")
        axes.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 5, 10]))


def _positive(data: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the rows that a logarithmic axis can show, and its label."""
    shown = data[data["ped_uv2"] > 0]
    hidden = len(data) - len(shown)
    return shown, _FEATURE + (f"\n{hidden} values of 0 or less are not shown" if hidden else "")


def draw_distributions(figure: Figure, data: pd.DataFrame, legend: str) -> None:
    """A histogram of the feature for each group."""
    axes, (shown, label) = figure.subplots(), _positive(data)
    edges = 10 ** np.histogram_bin_edges(np.log10(shown["ped_uv2"]), 45)
    for name, rows in shown.groupby("group"):
        counts = np.histogram(rows["ped_uv2"].clip(edges[0], edges[-1]), edges)[0]
        axes.stairs(counts, edges, color=_COLOURS[name], fill=True, alpha=0.15)
        axes.stairs(counts, edges, color=_COLOURS[name], label=name, linewidth=1.3)
    axes.set(xscale="log", xlabel=label, ylabel="Windows")
    if len(shown):
        figure.legend(title=legend, loc="outside right upper")


def draw_boxes(figure: Figure, data: pd.DataFrame, label: str) -> None:
    """Box plots of the feature by group, in one panel for each setting."""
    (shown, feature), panels = _positive(data), data["panel"].unique()
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(row, panels, strict=True):
        groups = shown[shown["panel"] == panel].groupby("group")["ped_uv2"]
        for place, (name, values) in enumerate(groups):
            axes.boxplot(
                values,
                positions=[place],
                tick_labels=[name],
                whis=(5, 95),
                widths=0.55,
                patch_artist=True,
                boxprops={"facecolor": _COLOURS[name]},
                medianprops={"color": "black"},
                flierprops={"marker": ".", "markersize": 2, "markeredgecolor": "0.5"},
            )
        axes.set(title=panel, xlabel=label, yscale="log")
    row[0].set_ylabel(feature)


def draw_channels(figure: Figure, data: pd.DataFrame) -> None:
    """Stacked channels, outside and in a seizure."""
    centred = data["amplitude_uv"] - data.groupby(["panel", "channel"])["amplitude_uv"].transform(
        "median"
    )
    spacing = float(f"{2.5 * centred.abs().quantile(0.99):.1g}") or 1.0
    panels = data.assign(centred=centred).groupby("panel")
    for axes, (panel, rows) in zip(figure.subplots(2, sharex=True), panels, strict=True):
        names = []
        for place, (name, trace) in enumerate(rows.groupby("channel", sort=False)):
            height = trace["centred"] / spacing - place
            axes.plot(trace["time_s"], height, color=_COLOURS[panel], linewidth=0.4)
            names.append(literal(name))
        axes.set_yticks(-np.arange(len(names)), names)
        axes.set(title=panel, ylabel=f"Channels, {spacing:g} µV apart", xmargin=0)
    axes.set_xlabel("Time (s)")
