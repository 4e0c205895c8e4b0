"""A catalogue as the tables `recordings` and `events`."""

from typing import Any

from ictalflow.datasets.catalogue import Catalogue

RECORDING_TYPES = {
    "subject": "str",
    "recording": "str",
    "path": "str",
    "start": "datetime64[us]",
    "duration": "float64",
    "sampling_rate": "float64",
    "channels": "object",
    "patient": "str",
    "labelled": "bool",
    "spikes_marked": "bool",
    "simulated": "bool",
}
EVENT_TYPES = {
    "subject": "str",
    "recording": "str",
    "onset": "float64",
    "duration": "float64",
    "kind": "str",
    "label": "str",
}


def catalogue_rows(catalogue: Catalogue) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of both tables, and the problems, as plain JSON values."""
    rows = catalogue.to_json()
    rows["recordings"] = [
        {name: list(row[name]) if name == "channels" else row[name] for name in RECORDING_TYPES}
        for row in rows["recordings"]
    ]
    return rows
