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


def stored_results(config: Config, *, named_only: bool) -> list[tuple[str, str]]:
    """Return the (data set, study) pairs of the chosen studies that have a stored result."""
    return [
        (index.parents[2].name, study)
        for study in config.run_studies or all_studies()
        for index in sorted(absolute(config.out).glob(f"*/{study}/summary/index.json"))
        if not named_only or index.parents[2].name in config.datasets
    ]


def should_redraw(given: Raw, config: Config) -> bool:
    """Whether `figures` should draw stored results as they are, rather than update them first.

    It should if the user asks for nothing in particular, or if the recordings are not here.
    """
    if set(given) <= _DRAWING_KEYS:
        return bool(stored_results(config, named_only=False))
    stored = stored_results(config, named_only=True)
    return any(_recordings_absent(dataset, config) for dataset, _ in stored)
