"""Opening a model file of either kind."""

from pathlib import Path

from ictalflow.deployment.model import Model
from ictalflow.model_file import read_model, reading_model


def load_model(path: Path) -> Model:
    """Return the model in a file, checked. Only its own method's libraries are imported."""
    stored = read_model(path)
    with reading_model(path):
        if stored.kind == "predictor":
            from ictalflow.deployment.predictors import open_predictor

            return open_predictor(stored)
        from ictalflow.deployment.detectors import open_detector

        return open_detector(stored, path)
