"""The paper's figures that need no data."""

import math

import numpy as np

from ictalflow.energy.hardware import PredictorChip
from ictalflow.energy.predictor_chip import fft_nj, linear_classifier, rbf_classifier
from ictalflow.features.band_power import MIXING

_FFT_POINTS = 1024
# Table IX: each patient's features, and support vectors of the RBF SVM. Both use two electrodes.
_TABLE_IX = {"patient 10": (12, 1992), "patient 13": (10, 585)}


def formulas(chip: PredictorChip) -> dict[tuple[str, str, str], float]:
    """Return computed values by the ledger's (item, row, column)."""
    values = {
        ("text", "features", "per electrode"): len(MIXING),
        ("text", "features", "independent"): float(np.linalg.matrix_rank(MIXING)),
        ("text", "FFT", "complex multipliers"): math.log2(_FFT_POINTS / 2) - 3,
        ("text", "FFT", "delay elements"): 3 * _FFT_POINTS / 2 - 5,
        ("text", "FFT", "energy (nJ)"): fft_nj(chip),
        ("text", "one electrode", "total linear (nJ)"): fft_nj(chip)
        + linear_classifier(chip, 1).total_nj,
    }
    orders = []
    for row, (features, support_vectors) in _TABLE_IX.items():
        linear_nj = linear_classifier(chip, features).total_nj
        rbf_nj = rbf_classifier(chip, features, support_vectors).total_nj
        transforms_nj = fft_nj(chip, electrodes=2)
        values["Table IX", row, "total linear (nJ)"] = transforms_nj + linear_nj
        values["Table IX", row, "total RBF (nJ)"] = transforms_nj + rbf_nj
        values["text", row, "RBF multiplications"] = features * support_vectors
        if linear_nj and rbf_nj:
            saved = (rbf_nj - linear_nj) / (transforms_nj + rbf_nj)
            values["text", row, "energy saved by the linear SVM (%)"] = 100 * saved
            orders.append(math.log10(rbf_nj / linear_nj))
    if orders:
        values["text", "classifier energy", "orders of magnitude from linear to RBF"] = min(orders)
    return values
