"""What one experiment found, as it is stored. Reading it needs no PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ictalflow.atomic import PathLike, atomic_folder
from ictalflow.documents import read_document, write_document
from ictalflow.storage import read_table, write_table
from ictalflow.studies.attention.plan import Experiment

WEIGHTS_FILE = "weights.safetensors"
_TABLES = ("predictions", "history", "attention", "segments")
_VALUES = ("skipped", "channels", "best_epoch")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The results of one experiment. The tables are empty where no network was trained."""

    experiment: Experiment
    skipped: str = ""
    """Why the data could not support it."""
    channels: tuple[str, ...] = ()
    best_epoch: int = 0
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each test segment's `label`, `log_odds`, `line_length` and `line_length_called`."""
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    attention: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The mean `weight` of each `channel` over the test `segments` of a `patient` and `label`."""
    segments: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Every chosen segment, with its `part` of the split and whether it was `usable`."""


def write_outcome(
    index: PathLike, outcome: Outcome, save_weights: Callable[[Path], None] | None = None
) -> None:
    """Store an outcome as the folder of `index`, a JSON file."""
    settings = outcome.experiment.model_dump(mode="json")
    tables = [name for name in _TABLES if len(getattr(outcome, name))]
    content = {"experiment": settings, "tables": tables}
    content |= {name: getattr(outcome, name) for name in _VALUES}
    with atomic_folder(Path(index).parent) as draft:
        for name in tables:
            write_table(draft / f"{name}.parquet", getattr(outcome, name), settings)
        if save_weights:
            save_weights(draft / WEIGHTS_FILE)
        write_document(draft / Path(index).name, content, settings)


def read_outcome(index: PathLike) -> Outcome:
    """Undo `write_outcome`, but for the weights."""
    folder = Path(index).parent
    content = read_document(index, owner=folder)
    return Outcome(
        experiment=Experiment.model_validate(content["experiment"]),
        skipped=content["skipped"],
        channels=tuple(content["channels"]),
        best_epoch=content["best_epoch"],
        **{name: read_table(folder / f"{name}.parquet") for name in content["tables"]},
    )
