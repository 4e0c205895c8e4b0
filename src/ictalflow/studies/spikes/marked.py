"""The results that need spike marks: Figures 5 to 8, Table III and the strict protocol."""

import pandas as pd

from ictalflow.studies.results import Comparison, Plot, StudyResult, Table
from ictalflow.studies.spikes import curves, strict
from ictalflow.studies.spikes.rows import METHOD, add_curves, add_ratios, percent, setting_name
from ictalflow.studies.spikes.settings import SpikesSettings

_OPERATING = {"sensitivity": ("marks_kept", "marks"), "share_sent": ("sent_s", "duration_s")}
_CHANCE = {"chance_sensitivity": ("chance_kept", "marks"), "skill": ("excess_kept", "marks")}
_ACCEPTABLE = 0.8


def _spread_plots(records: pd.DataFrame, window_s: float, threshold: float) -> list[Plot]:
    captions = {
        "share_sent": (
            f"Each recording at each threshold, with a {window_s:g} s window. The hull bounds "
            f"them, and the contour joins those at β² = {threshold:g}."
        ),
        "overtransmission": (
            "The same results against the share sent beyond what the marks alone would need. It "
            "is negative where missed marks save more than false detections cost."
        ),
    }
    return [
        Plot(
            name=f"figure{number}",
            drawing="spread",
            caption=caption,
            data=curves.spread(records, cost, window_s, threshold),
            options={"cost": cost},
        )
        for number, (cost, caption) in enumerate(captions.items(), 7)
    ]


def add_paper(
    result: StudyResult, counts: pd.DataFrame, settings: SpikesSettings, seed: int
) -> None:
    """Add the paper's curves, its spread between recordings and its test against chance."""
    window_s, threshold = settings.shown
    total, records = curves.total_curves(counts), curves.record_curves(counts)
    weighted = curves.weighted_curves(records)
    u_table = curves.mann_whitney_table(total, weighted)

    ratios = {"sensitivity": _OPERATING["sensitivity"]}
    shown = add_curves(result, counts, ratios, settings.shown, seed)["sensitivity"]
    weight = records.duration_s / records.marks
    weighed = records.assign(
        weight=weight, kept=weight * records.sensitivity, sent=weight * records.share_sent
    )
    ratios = {"weighted_sensitivity": ("kept", "weight"), "weighted_share_sent": ("sent", "weight")}
    add_curves(result, weighed, ratios, settings.shown, seed)
    for row in u_table.itertuples():
        for metric, u in (("u_total", row.u_total), ("u_weighted", row.u_weighted)):
            result.add("paper", METHOD, setting_name(row.window_s), metric, u, n=shown.n)

    individual = records[(records.window_s == window_s) & (records.threshold == threshold)]
    result.findings.append(
        f"At that setting, {percent(shown)} of {total.marks[0]} marked spikes are recorded; "
        f"{(individual.sensitivity < _ACCEPTABLE).sum()} of {len(individual)} recordings with "
        f"marks are under {_ACCEPTABLE:.0%}."
    )
    result.tables += [
        Table(
            name="weighted",
            caption="Means over recordings with marks, weighted by seconds per mark.",
            data=weighted,
        ),
        Table(
            name="records",
            caption=f"Each recording with marks, at β² = {threshold:g} and {window_s:g} s.",
            data=individual,
        ),
        Table(
            name="table3",
            caption=(
                "Mann-Whitney U of each curve's sensitivities against its shares sent. The paper "
                "calls a U at or under the critical one better than chance, but the points of a "
                "curve are not independent: see the shift test."
            ),
            data=u_table,
            digits=1,
        ),
    ]
    result.plots += [
        Plot(
            name="figure5",
            drawing="trade_off",
            caption=(
                "Total sensitivity against the share of data sent, as β² falls from left to "
                "right. Sending stretches at random would follow the diagonal."
            ),
            data=total,
            lead=True,
        ),
        Plot(
            name="figure6",
            drawing="trade_off",
            caption="The same trade-off, with each recording weighted by its seconds per mark.",
            data=weighted,
            options={"average": "Time/event-weighted"},
        ),
        *_spread_plots(records, window_s, threshold),
    ]


def _add_shift_test(result: StudyResult, patients: pd.DataFrame, window_s: float) -> None:
    test, n = strict.shift_test(patients), patients.patient.nunique()
    for row in test.to_dict("records"):
        for metric in ("area", "chance_area", "p_value"):
            result.add("strict", METHOD, setting_name(row["window_s"]), metric, row[metric], n=n)
    shown = test.set_index("window_s").loc[window_s]
    verdict = "better than" if shown.p_value <= 0.05 else "not shown to be better than"
    result.findings.append(
        f"The detector is {verdict} chance: the area under its curve is {shown.area:.2f}, against "
        f"{shown.chance_area:.2f} with the marks shifted in time (p = {shown.p_value:.3g}, "
        f"{shown.shifts:.0f} shifts)."
    )
    result.tables.append(
        Table(
            name="shift_test",
            caption=(
                "The area under each total-sensitivity curve, and the mean and central 95% of the "
                "areas with each recording's marks shifted in time."
            ),
            data=test,
        )
    )


def add_strict(
    result: StudyResult,
    counts: pd.DataFrame,
    patients: pd.DataFrame,
    settings: SpikesSettings,
    seed: int,
) -> None:
    """Add the threshold chosen on other patients beside that chosen on all, and the shift test."""
    shown_s, fallback = settings.shown
    target = settings.target_sensitivity
    held = strict.held_out(patients, target, fallback)
    held["excess_kept"] = held.marks_kept - held.chance_kept
    for window in settings.windows:
        name, rows = setting_name(window.length_s), counts[counts.window_s == window.length_s]
        sums = rows.groupby("threshold")[["marks_kept", "marks"]].sum()
        threshold = strict.choose_threshold(sums.marks_kept, sums.marks.iloc[0], target)
        result.add("paper", METHOD, name, "threshold", threshold, n=rows.patient.nunique())
        rows, unseen = rows[rows.threshold == threshold], held[held.window_s == window.length_s]
        paper = add_ratios(result, "paper", name, rows, _OPERATING, seed=seed)
        ours = add_ratios(
            result, "strict", name, unseen, _OPERATING | _CHANCE, seed=seed, each_patient=True
        )
        if window.length_s != shown_s:
            continue
        aim = f"{shown_s:g} s window, β² chosen to record {target:.0%}"
        result.comparisons += [
            Comparison(
                measure=f"Share of spikes recorded ({aim})",
                paper=paper["sensitivity"],
                strict=ours["sensitivity"],
                baseline=ours["chance_sensitivity"],
                baseline_name="marks shifted in time",
            ),
            Comparison(
                measure=f"Share of data sent ({aim})",
                paper=paper["share_sent"],
                strict=ours["share_sent"],
                baseline=ours["sensitivity"],
                baseline_name="random stretches that record as many spikes",
            ),
        ]
        how = "chosen on other patients" if unseen.tuned.any() else f"fixed at {fallback:g}"
        result.findings.append(
            f"With β² {how}, {percent(ours['sensitivity'])} of spikes are recorded and "
            f"{percent(ours['share_sent'])} of the data is sent."
        )
        if sums.marks_kept.iloc[0] / sums.marks.iloc[0] < target:
            result.notes.append(
                f"No threshold records {target:.0%} of the marks, so the lowest is chosen."
            )
    if not held.tuned.all():
        result.notes.append(
            f"No patient but {held.patient[~held.tuned].iloc[0]} has a spike mark, so under "
            f"`strict` that patient's β² is the fixed {fallback:g}."
        )
    result.tables.append(
        Table(
            name="held_out",
            caption="Each patient's counts at the threshold chosen on the other patients.",
            data=held.drop(columns="excess_kept"),
            digits=2,
        )
    )
    _add_shift_test(result, patients, shown_s)
