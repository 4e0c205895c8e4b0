"""The study's energy result: what a unit like the one that made the recordings would save."""

import math

import pandas as pd

from ictalflow.energy.hardware import Hardware
from ictalflow.energy.power import left_out
from ictalflow.studies.results import Plot, StudyResult, Table
from ictalflow.studies.spikes.power import power_table
from ictalflow.studies.spikes.rows import METHOD, setting_name
from ictalflow.studies.spikes.settings import SpikesSettings

_NAMES = {"asic": "On a custom chip", "microcontroller": "On a microcontroller"}
_METRICS = ("detector_uw", "saved_uw", "total_uw", "break_even_share", "budget_share")


def _finding(row: pd.Series) -> str:
    even = f"breaks even at {row.break_even_share:.1%} sent"
    budget = f"needs at most {row.budget_share:.1%} sent"
    if row.budget_share == 1:
        budget = "is met whatever is sent"
    return (
        f"{_NAMES[row.platform]} the detector takes an estimated {row.detector_uw:,.1f} µW and "
        f"{'never breaks even' if math.isnan(row.break_even_share) else even}; the unit "
        f"{'falls' if row.saved_uw > 0 else 'rises'} from {row.send_all_uw:,.0f} to "
        f"{row.total_uw:,.0f} µW, and the {row.budget_uw:g} µW budget "
        f"{'is out of reach' if math.isnan(row.budget_share) else budget}."
    )


def estimate_energy(
    summary: StudyResult, hardware: Hardware, settings: SpikesSettings
) -> StudyResult:
    """Estimate power for the rate and channel counts that most of the recorded time has."""
    if summary.skipped:
        return StudyResult(skipped=summary.skipped)
    tables = {table.name: table.data for table in summary.tables}
    used = tables["coverage"][tables["coverage"].left_out == ""]
    units = used.groupby(["sampling_rate", "channels_watched", "channels_sent"]).duration_s.sum()
    rate, watched, sent = units.idxmax()
    power = power_table(
        tables["total"], hardware, settings.detector, sampling_rate=rate, watched=watched, sent=sent
    )
    window_s, threshold = settings.shown
    shown = power[(power.window_s == window_s) & (power.threshold == threshold)]
    unit = (
        f"a unit that watches {watched} and sends {sent} channels at {rate:g} Hz and "
        f"{hardware.front_end.bits_per_sample} bits"
    )
    result = StudyResult(findings=[_finding(row) for _, row in shown.iterrows()])
    missing = ", ".join(left_out(hardware))
    result.notes.append(
        f"Power is estimated, not measured, for {unit}, at β² = {threshold:g} with a {window_s:g} "
        "s window." + (f" Left out: {missing}." if missing else "")
    )
    for _, row in shown.iterrows():
        setting = f"{setting_name(window_s, threshold)},platform={row.platform}"
        for metric in _METRICS:
            result.add("paper", METHOD, setting, metric, row[metric])
    result.tables.append(Table(name="power", caption=f"Estimated power of {unit}.", data=power))
    result.plots.append(
        Plot(
            name="power",
            drawing="power",
            caption=(
                f"Estimated power of {unit}. The detector pays for itself where its line is "
                "under that of sending everything; the dots are this data's thresholds."
            ),
            data=power[power.window_s == window_s],
        )
    )
    return result
