"""Reading back what `running.run_folds` stored."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.atomic import PathLike
from ictalflow.documents import read_document
from ictalflow.features.arrays import Floats
from ictalflow.storage import read_batches, read_tables
from ictalflow.studies.benchmark.setup import Setup


@dataclass
class MethodRun:
    """One method's folds, from all its jobs."""

    setup: Setup
    folders: list[Path] = field(default_factory=list)
    folds: list[dict[str, Any]] = field(default_factory=list)

    def of(self, design: str) -> list[dict[str, Any]]:
        """Return the folds of a design, by name."""
        return sorted((f for f in self.folds if f["design"] == design), key=lambda f: f["fold"])

    def fitted(self, design: str) -> list[dict[str, Any]]:
        """Return those of them that could be trained."""
        return [fold for fold in self.of(design) if "failure" not in fold]

    def scores(self, design: str) -> dict[str, Floats]:
        """Return the score of every window, by recording."""
        pieces = defaultdict(list)
        for folder in self.folders:
            for batch in read_batches(folder / "scores.parquet", ["design", "recording", "score"]):
                for name, rows in batch[batch["design"] == design].groupby("recording"):
                    pieces[str(name)].append(rows["score"].to_numpy())
        return {name: np.concatenate(own) for name, own in pieces.items()}

    def events(self, design: str) -> pd.DataFrame:
        """Return the detected events."""
        table = read_tables(folder / "events.parquet" for folder in self.folders)
        return table[table["design"] == design]


def read_runs(indexes: Iterable[PathLike]) -> dict[str, MethodRun]:
    """Return the runs by method, in the order of `indexes`."""
    runs: dict[str, MethodRun] = {}
    for index in indexes:
        content = read_document(index)
        setup = Setup.model_validate(content["setup"])
        run = runs.setdefault(setup.extraction.method, MethodRun(setup))
        run.folders.append(Path(index).parent)
        run.folds += content["folds"]
    return runs
