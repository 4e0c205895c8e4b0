"""A verdict on every published result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ictalflow.energy.hardware import Hardware
from ictalflow.report.published import Key, Published, read_published
from ictalflow.report.runs import StudyRun
from ictalflow.settings import Effort
from ictalflow.studies.registry import all_studies
from ictalflow.studies.study import Study

COLUMNS = [
    "paper",
    "item",
    "row",
    "column",
    "published",
    "reproduced",
    "tolerance",
    "verdict",
    "note",
]


@dataclass(frozen=True)
class Judgement:
    """The part of a ledger row that a run fills."""

    verdict: str
    note: str
    reproduced: float | str | None = None


def compare(entry: Published, value: float | str, note: str) -> Judgement:
    """Judge a reproduced value by the tolerance for its kind."""
    if entry.kind == "label":
        same = str(value).casefold() == entry.published.casefold()
        return Judgement("matches" if same else "differs", note, value)
    difference = float(value) - float(entry.published)
    if abs(difference) <= (entry.tolerance or 0) * (1 + 1e-9):
        return Judgement("matches", note, float(value))
    verdict = "higher" if difference > 0 else "lower"
    note = f"{abs(difference):.3g} {verdict} than published. {note}"
    return Judgement(verdict, note, float(value))


def _deviations(run: StudyRun, effort: Effort) -> list[str]:
    changed, given = run.study.changed, run.dataset.settings
    mirrored = given.get("download", {}).get("digests") and not given.get("path")
    reasons = [
        "it is simulated" if run.simulated else "",
        "its files have other digests than the published ones" if mirrored else "",
        run.result.skipped,
        "the effort was quick" if effort != "paper" else "",
        f"settings differ from the paper's ({', '.join(changed)})" if changed else "",
        *run.result.deviations,
    ]
    return [reason.rstrip(".") for reason in reasons if reason]


def _command(study: Study, data: str) -> str:
    local = "=PATH" if data in ("tusz", "freiburg") else ""
    return f"ictalflow run --config config/papers.yaml --dataset {data}{local} --study {study.name}"


def _defined(value: float | str | None) -> bool:
    return value is not None and (isinstance(value, str) or math.isfinite(value))


def _judge_time(entry: Published, printed: Mapping[Key, Published], run: StudyRun) -> Judgement:
    ours = run.result.reproduced
    if not entry.relative_to or not ours.get(entry.reference):
        return Judgement("not run", "A run time counts only as a ratio to another method's.")
    ratio = float(ours[entry.key]) / float(ours[entry.reference])
    theirs = float(printed[entry.reference].published)
    note = (
        f"Compared as a ratio to {', '.join(entry.reference)}: {ratio:.3g} here, "
        f"{float(entry.published) / theirs:.3g} in the paper. The value is our ratio times that "
        f"row's published time."
    )
    return compare(entry, ratio * theirs, note)


def _judge_on_data(
    entry: Published,
    printed: Mapping[Key, Published],
    study: Study,
    runs: list[StudyRun],
    effort: Effort,
) -> Judgement:
    if not (data := study.own_data(*entry.key)):
        return Judgement("not run", entry.note or "No public data set gives this value.")
    reason = f"It needs the {data} data set."
    for run in runs:
        if run.study.name != study.name or run.dataset.format != data:
            continue
        name = run.dataset.name
        if deviations := _deviations(run, effort):
            reason = f"The run on '{name}' does not count: {'; '.join(deviations)}."
        elif not _defined(run.result.reproduced.get(entry.key)):
            absent = f"The run on '{name}' gave no such value; see the study's notes in the report."
            return Judgement("not run", entry.note or absent)
        elif entry.kind == "time":
            return _judge_time(entry, printed, run)
        else:
            remark = run.result.remarks.get(entry.key, "")
            value = run.result.reproduced[entry.key]
            return compare(entry, value, f"From '{name}'. {remark}".strip())
    return Judgement("not run", entry.note or f"{reason} Run: {_command(study, data)}")


def build_ledger(
    published: Path, runs: list[StudyRun], effort: Effort, hardware: Hardware
) -> pd.DataFrame:
    """Return a row for each result in the folder `published`."""
    rows = []
    own = "" if hardware == Hardware() else ", with your hardware figures"
    for study in all_studies().values():
        if not study.paper:
            continue
        printed = {entry.key: entry for entry in read_published(published / f"{study.paper}.csv")}
        computed = study.formulas(hardware)
        for key, entry in printed.items():
            if entry.kind == "input":
                note = entry.note or "Taken from the paper as a constant."
                judged = Judgement("input", note, computed.get(key))
            elif key in computed:
                note = f"Computed without data{own}. {entry.note}".strip()
                judged = compare(entry, computed[key], note)
            else:
                judged = _judge_on_data(entry, printed, study, runs, effort)
            value = judged.reproduced
            shown = f"{value:.6g}" if isinstance(value, float | int) else value
            cells = (entry.published, shown, entry.tolerance, judged.verdict, judged.note)
            rows.append((study.paper, *key, *cells))
    return pd.DataFrame(rows, columns=COLUMNS)
