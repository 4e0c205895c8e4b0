"""The studies: each package here that has a `definition` module."""

from functools import cache
from importlib import import_module
from pathlib import Path

from ictalflow.studies.study import Study

_ORDER = ("compressed", "entropy", "prediction", "spikes", "attention", "benchmark")


@cache
def all_studies() -> dict[str, Study]:
    """Return the studies by name, in the report's order."""
    found = {path.parent.name for path in Path(__file__).parent.glob("*/definition.py")}
    names = [name for name in _ORDER if name in found] + sorted(found - set(_ORDER))
    return {name: import_module(f"ictalflow.studies.{name}.definition").STUDY for name in names}
