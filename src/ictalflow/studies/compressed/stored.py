"""The study's feature tables, read back for its protocols."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ictalflow.storage import read_tables, table_metadata
from ictalflow.studies.compressed.measuring import column


@dataclass(frozen=True)
class Family:
    """One family's rows for all subjects."""

    table: pd.DataFrame
    seconds: dict[str, dict[str, float]]
    """CPU time by subject and column."""
    incomplete: int
    """Windows that have no row, because samples were missing."""


def read_families(paths: Iterable[str]) -> dict[str, Family]:
    """Return the families of files named `<family>/<subject>.parquet`."""
    files, families = [Path(path) for path in paths], {}
    for name in dict.fromkeys(file.parent.name for file in files):
        stamps = {f: table_metadata(f)["settings"] for f in files if f.parent.name == name}
        table = read_tables(stamps)
        seconds = {file.stem: stamp.get("cpu_seconds", {}) for file, stamp in stamps.items()}
        windows = sum(stamp["windows"] for stamp in stamps.values())
        families[name] = Family(table, seconds, windows - len(table))
    return families


def by_matrix(table: pd.DataFrame, feature: str, ratio: float) -> np.ndarray:
    """Return a feature as matrices × windows."""
    names = [name for name in table if str(name).startswith(column(feature, ratio) + "_m")]
    return table[names].to_numpy().T
