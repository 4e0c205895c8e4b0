"""The data and the caption of each figure. `figures` draws them."""

import math
from collections.abc import Sequence

import pandas as pd

from ictalflow.storage import concat_tables
from ictalflow.studies.attention.ledger_values import HARD_CASES, UNCOMMON_CASES
from ictalflow.studies.attention.outcomes import Outcome
from ictalflow.studies.attention.scoring import BASELINE
from ictalflow.studies.attention.settings import MAIN_MODEL
from ictalflow.studies.attention.tables import DESIGN_NAMES, METHOD_NAMES, AllScores, overview
from ictalflow.studies.results import Plot

HEADS_IN_A_ROW = 3
_HEADS_IN_A_FIGURE = 6
_MOST_HEADS = 24
_NO_RECURRENT_CNN = (
    "The paper shows the recurrent CNN of Thodoroff et al. here, but prints none of its values, so "
    "it is left out and line length stands beside the network."
)


def _patient_plots(scores: AllScores, on_chbmit: bool) -> list[Plot]:
    both = concat_tables(
        [
            scores["cross_patient", method]
            .each[["sensitivity", "specificity"]]
            .reset_index(names="patient")
            .assign(method=METHOD_NAMES[method])
            for method in (MAIN_MODEL, BASELINE)
        ]
    )
    network = both[both["method"] == METHOD_NAMES[MAIN_MODEL]]
    plots = [
        Plot(
            name=f"figure{number}",
            drawing="patient_bars",
            caption=(
                f"As Figure {number}: the {metric} of the BiLSTM with attention on each held-out "
                "patient. The dashed line is the mean."
            ),
            data=network[["patient", "method", metric]],
            options={"metric": metric},
            aspect=0.45,
        )
        for number, metric in ((4, "sensitivity"), (5, "specificity"))
    ]
    hard, which = network["patient"][network["patient"].isin(HARD_CASES)], "the paper's hard cases"
    if not on_chbmit or hard.empty:
        hard = network.nsmallest(len(HARD_CASES), "sensitivity")["patient"]
        which = f"the {len(hard)} patients on whom the network is least sensitive"
    common = both[~both["patient"].isin(UNCOMMON_CASES)]
    if not on_chbmit or common.empty:
        common = both
    return [
        *plots,
        Plot(
            name="figure6",
            drawing="patient_bars",
            caption=f"As Figure 6: cross-patient sensitivity on {which}. {_NO_RECURRENT_CNN}",
            data=both[both["patient"].isin(hard)].drop(columns="specificity"),
            options={"metric": "sensitivity"},
            aspect=0.45,
        ),
        Plot(
            name="figure7",
            drawing="sensitivity_histogram",
            caption=(
                "As Figure 7: how cross-patient sensitivity is spread over "
                f"{common['patient'].nunique()} patients. {_NO_RECURRENT_CNN}"
            ),
            data=common.drop(columns="specificity"),
            aspect=0.45,
        ),
    ]


def _training_plot(outcomes: Sequence[Outcome]) -> Plot:
    curves = concat_tables(
        [
            outcome.history.assign(
                design=outcome.experiment.design,
                method=outcome.experiment.model,
                number=outcome.experiment.number,
                kept=outcome.history["epoch"] == outcome.best_epoch,
            )
            for outcome in outcomes
            if len(outcome.history)
        ]
    )
    panels = curves.groupby(["design", "method"]).ngroups
    return Plot(
        name="training_curves",
        drawing="training_curves",
        caption=(
            "Cross-entropy by epoch, with a pair of lines for each repeat or fold. A dot marks the "
            "epoch that was kept. Guessing scores 0.69, the dotted line; a validation loss that "
            "rises as the training loss falls shows overfitting."
        ),
        data=curves,
        aspect=0.08 + 0.3 * math.ceil(panels / 3),
    )


def attention_weights(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Return each patient's mean channel weights, from the first design that has any.

    `relative_weight` is the weight over the mean of all channels, so 1 is no preference.
    """
    for design in ("cross_patient", "strict", "mixed"):
        rows = concat_tables(
            [outcome.attention for outcome in outcomes if outcome.experiment.design == design]
        )
        if len(rows):
            sums = rows.assign(weight=rows["weight"] * rows["segments"])
            means = sums.groupby(["patient", "label", "channel"], sort=False, as_index=False).sum()
            means["weight"] /= means["segments"]
            even = means.groupby(["patient", "label"])["weight"].transform("mean")
            return (
                means.assign(relative_weight=means["weight"] / even, design=design)
                .sort_values(["patient", "label"], kind="stable", ignore_index=True)
                .rename(columns={"label": "seizure"})
            )
    return pd.DataFrame()


def _attention_plots(weights: pd.DataFrame) -> list[Plot]:
    in_seizures = weights[weights["seizure"]]
    patients = list(in_seizures["patient"].unique())
    shown = in_seizures["relative_weight"][in_seizures["patient"].isin(patients[:_MOST_HEADS])]
    plots = []
    for page, first in enumerate(range(0, min(len(patients), _MOST_HEADS), _HEADS_IN_A_FIGURE), 1):
        names = patients[first : first + _HEADS_IN_A_FIGURE]
        caption = (
            "The attention weight of each channel in a patient's test seizure segments "
            f"({DESIGN_NAMES[weights['design'].iloc[0]].lower()}), over the mean of all channels. "
            "The weights show what the network amplifies, and are no evidence of a seizure's focus."
        )
        if len(patients) > _MOST_HEADS:
            caption += f" Only {_MOST_HEADS} patients are drawn; the table of weights has all."
        plots.append(
            Plot(
                name=f"attention_maps{page}",
                drawing="attention_maps",
                caption=caption,
                data=in_seizures[in_seizures["patient"].isin(names)],
                options={"limits": [shown.min(), shown.max()], "columns": HEADS_IN_A_ROW},
                aspect=0.38 * math.ceil(len(names) / HEADS_IN_A_ROW) if len(names) > 2 else 0.55,
            )
        )
    return plots


def make_plots(
    scores: AllScores, outcomes: Sequence[Outcome], weights: pd.DataFrame, *, on_chbmit: bool
) -> list[Plot]:
    """Return the study's figures, leaving out those of experiments that were not run."""
    rows = overview(scores)
    plots = [
        Plot(
            name="methods",
            drawing="method_intervals",
            caption=(
                "Each method under each design, with 95% intervals. A network earns its cost only "
                "where it lies clear of line length."
            ),
            data=rows[rows["metric"].isin(["sensitivity", "specificity", "auc"])],
            aspect=0.16 + 0.035 * (len(scores) + rows["design"].nunique()),
            lead=True,
        )
    ]
    if ("cross_patient", MAIN_MODEL) in scores:
        plots += _patient_plots(scores, on_chbmit)
    plots.append(_training_plot(outcomes))
    return plots + (_attention_plots(weights) if len(weights) else [])
