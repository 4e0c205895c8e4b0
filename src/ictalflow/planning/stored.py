"""What a results folder already holds."""

import json
from contextlib import suppress
from pathlib import Path

from ictalflow.planning.config import Config
from ictalflow.planning.dataset import absolute, cache_folder
from ictalflow.planning.loading import Raw
from ictalflow.studies.registry import all_studies

_DRAWING_KEYS = {"out", "relative_to", "figures", "run_studies"}


def forget_incomplete(out: Path) -> None:
    """Remove each `index.json` that lists a file which is gone, so that its job runs again."""
    for study in all_studies():
        for index in out.glob(f"*/{study}/*/index.json"):
            # A damaged index is reported, with the remedy, by the job that reads it.
            with suppress(ValueError, KeyError, TypeError):
                names = json.loads(index.read_bytes())["content"]["files"]
                if not all((index.parent / name).exists() for name in names):
                    index.unlink()


def _recordings_absent(name: str, config: Config) -> bool:
    settings = config.datasets[name]
    if settings.path:
        return not absolute(settings.path).exists()
    is_simulated = settings.cohort or name == "simulated"
    return not is_simulated and not (cache_folder(config) / (settings.format or name)).exists()


def results_to_redraw(given: Raw, config: Config) -> list[tuple[str, str]]:
    """Return the (data set, study) pairs that `figures` should draw without checking them.

    That is every stored result if the user asks for nothing in particular, and those of the named
    data sets if their recordings are not on this machine. Otherwise results are first brought up
    to date, and the list is empty.
    """
    out = absolute(config.out)
    stored = [
        (index.parents[2].name, study)
        for study in config.run_studies or all_studies()
        for index in sorted(out.glob(f"*/{study}/summary/index.json"))
    ]
    if set(given) <= _DRAWING_KEYS:
        return stored
    named = [(dataset, study) for dataset, study in stored if dataset in config.datasets]
    return named if any(_recordings_absent(dataset, config) for dataset, _ in named) else []
