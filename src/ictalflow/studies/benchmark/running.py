"""Training and testing one method on some of the folds, and storing what came of it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ictalflow.atomic import PathLike, atomic_folder
from ictalflow.datasets.catalogue import Catalogue
from ictalflow.documents import write_index
from ictalflow.model_file import ModelFile, write_model
from ictalflow.progress import track
from ictalflow.storage import write_batches, write_table
from ictalflow.studies.benchmark.detector import Detection, Detector
from ictalflow.studies.benchmark.extraction import FeatureSource, MissingChannelsError
from ictalflow.studies.benchmark.folds import Fold
from ictalflow.studies.benchmark.method import TrainingError, UncountedError
from ictalflow.studies.benchmark.setup import Setup
from ictalflow.studies.benchmark.training import train

_KEYS = dict.fromkeys(("design", "fold", "subject", "recording"), "str")
_EVENT_TYPES = _KEYS | {field.name: "float64" for field in fields(Detection)}
_SCORE_TYPES = _KEYS | {"onset": "float64", "score": "float64"}


def _describe(detector: Detector) -> dict[str, Any]:
    """Return what the summary and the energy job need. Bits are counted for 1-bit samples."""
    workloads = {"receiver": asdict(detector.workload("receiver", bits_per_sample=1))}
    try:
        workloads["sensor"] = asdict(detector.workload("sensor"))
    except UncountedError:
        workloads["sensor"] = {}
    return {
        "channels": list(detector.channels),
        "smoothing_windows": detector.smoothing_windows,
        "threshold": detector.threshold,
        "summary": detector.summary,
        "workloads": workloads,
    }


def _store_model(folder: Path, fold: Fold, detector: Detector, dataset: str) -> str | None:
    if detector.setup.extraction.file:
        return None
    name = f"{fold.design}-{fold.name}.model".replace("/", "_")
    origin = {"dataset": dataset, "subjects": sorted({r.subject for r in fold.training})}
    write_model(folder / name, ModelFile("detector", *detector.to_plain(), origin=origin))
    return name


def run_folds(
    index: PathLike,
    folds: Sequence[Fold],
    catalogue: Catalogue,
    setup: Setup,
    source: FeatureSource,
    dataset: str,
) -> None:
    """Fill the folder of `index` with each fold's model, window scores and events."""
    entries: list[dict[str, Any]] = []
    events: list[tuple[Any, ...]] = []

    def scores(folder: Path) -> Iterator[pd.DataFrame]:
        for fold in track(folds, f"{setup.extraction.method} folds"):
            entry: dict[str, Any] = {
                "design": fold.design,
                "fold": fold.name,
                "training": [recording.recording for recording in fold.training],
                "test": [recording.recording for recording in fold.test],
            }
            entries.append(entry)
            try:
                detector = train(replace(catalogue, recordings=fold.training), setup, source)
            except TrainingError as error:
                entry["failure"] = str(error)
                continue
            model = _store_model(folder, fold, detector, dataset)
            entry |= {**_describe(detector), "model": model, "lacking_channels": []}
            for recording in fold.test:
                try:
                    outcome = detector.apply(recording, source)
                except MissingChannelsError:
                    entry["lacking_channels"].append(recording.recording)
                    continue
                keys = (fold.design, fold.name, recording.subject, recording.recording)
                events.extend((*keys, *astuple(event)) for event in outcome.events)
                columns = (*keys, outcome.onsets, outcome.scores)
                yield pd.DataFrame(dict(zip(_SCORE_TYPES, columns, strict=True)))

    stamp = setup.model_dump(mode="json")
    with atomic_folder(Path(index).parent) as draft:
        empty = pd.DataFrame(columns=list(_SCORE_TYPES)).astype(_SCORE_TYPES)
        write_batches(draft / "scores.parquet", scores(draft), stamp, empty=empty)
        table = pd.DataFrame(events, columns=list(_EVENT_TYPES)).astype(_EVENT_TYPES)
        write_table(draft / "events.parquet", table, stamp)
        write_index(draft / Path(index).name, {"setup": stamp, "folds": entries}, stamp)
