"""Tables I to IV in the paper's layout, and the tables that the paper lacks."""

from collections.abc import Mapping

import pandas as pd

from ictalflow.studies.attention.scoring import BASELINE, Scores
from ictalflow.studies.attention.settings import MAIN_MODEL
from ictalflow.studies.results import Table

AllScores = Mapping[tuple[str, str], Scores]

METHOD_NAMES = {
    MAIN_MODEL: "BiLSTM with attention",
    "lstm": "LSTM",
    "cnn": "CNN",
    "no_attention": "BiLSTM without attention",
    "time_attention": "Attention over time",
    "step_attention": "Channel attention per step",
    "one_channel": "One channel",
    BASELINE: "Line length",
}
DESIGN_NAMES = {"mixed": "Mixed patients", "cross_patient": "Cross-patient", "strict": "Strict"}
PAPER_COLUMNS = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1 Score",
    "accuracy": "Accuracy",
}
METRIC_NAMES = PAPER_COLUMNS | {"auc": "AUC", "false_alarms_per_hour": "False alarms per hour"}
# The file name and the printed name of each of the paper's tables.
PAPER_TABLES = {
    ("mixed", "lstm"): ("table1", "Table I"),
    ("mixed", "cnn"): ("table2", "Table II"),
    ("mixed", MAIN_MODEL): ("table3", "Table III"),
    ("cross_patient", MAIN_MODEL): ("table4", "Table IV"),
}


def patient_labels(segments: pd.DataFrame) -> dict[str, str]:
    """Return each patient's row name as in Table IV, such as `P01 (chb01, chb21)`."""
    cases = segments.groupby("patient")["subject"].unique()
    return {
        str(patient): f"P{number:02d} ({', '.join(sorted(subjects))})"
        for number, (patient, subjects) in enumerate(cases.items(), 1)
    }


def paper_layout(scores: Scores, labels: Mapping[str, str]) -> pd.DataFrame:
    """Return the rows with their average and, as in the paper, the population's deviation."""
    rows = scores.each[list(PAPER_COLUMNS)].rename(columns=PAPER_COLUMNS)
    rows.index = pd.Index([labels.get(key, str(key)) for key in rows.index])
    ends = pd.DataFrame({"Average": rows.mean(), "Stan. Dev.": rows.std(ddof=0)}).T
    return pd.concat([rows, ends])


def overview(scores: AllScores) -> pd.DataFrame:
    """Return a row for each design, method and metric, with its interval."""
    return pd.DataFrame(
        [
            (design, method, metric, estimate.value, estimate.low, estimate.high)
            for design in DESIGN_NAMES
            for method in METHOD_NAMES
            if (design, method) in scores
            for metric, estimate in scores[design, method].overall.items()
        ],
        columns=["design", "method", "metric", "value", "ci_low", "ci_high"],
    )


def _overview_table(scores: AllScores) -> pd.DataFrame:
    rows = [
        {"Design": design_name, "Method": method_name}
        | {METRIC_NAMES[name]: e.text(2) for name, e in scores[design, method].overall.items()}
        for design, design_name in DESIGN_NAMES.items()
        for method, method_name in METHOD_NAMES.items()
        if (design, method) in scores
    ]
    return pd.DataFrame(rows).fillna("")


def segment_counts(segments: pd.DataFrame) -> pd.DataFrame:
    """Return each subject's segments by class, and their total."""
    counts = pd.DataFrame(
        {
            "Seizure (paper)": segments["paper_seizure"],
            "Non-seizure (paper)": ~segments["paper_seizure"],
            "Seizure (strict)": segments["seizure"],
        }
    )
    by_subject = counts.groupby(segments["subject"]).sum()
    return pd.concat([by_subject, counts.sum().to_frame("Total").T]).reset_index(names="Subject")


def make_tables(scores: AllScores, segments: pd.DataFrame, has_patients: bool) -> list[Table]:
    """Return the study's tables, leaving out those of experiments that were not run."""
    unit = "patients" if has_patients else "recordings"
    caption = f"Every method under every design, with 95% intervals that resample {unit}."
    tables = [Table(name="overview", caption=caption, data=_overview_table(scores))]
    labels = patient_labels(segments)
    for (design, method), (name, printed) in PAPER_TABLES.items():
        if (design, method) in scores:
            first = "Item" if design == "mixed" else "Patient ID (Cases)"
            each = "repeat" if design == "mixed" else "held-out patient"
            caption = (
                f"As {printed}: {METHOD_NAMES[method]}, {DESIGN_NAMES[design].lower()}, with a "
                f"row for each {each}."
            )
            data = paper_layout(scores[design, method], labels).reset_index(names=first)
            tables.append(Table(name=name, caption=caption, data=data, digits=4))
    if strict := scores.get(("strict", MAIN_MODEL)):
        data = strict.each.astype({"segments": int}).rename(
            columns=METRIC_NAMES | {"segments": "Segments"}
        )
        caption = (
            "BiLSTM with attention under `strict`. Each non-seizure segment that is called a "
            "seizure counts as one false alarm."
        )
        first = "Patient" if has_patients else "Fold"
        tables.append(Table(name="strict", caption=caption, data=data.reset_index(names=first)))
    caption = "The segments that experiments draw from, by the paper's label and by plain overlap."
    return [*tables, Table(name="segments", caption=caption, data=segment_counts(segments))]
