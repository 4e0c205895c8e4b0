"""Energy per decision of the predictor in Zhang and Parhi (2016), section IV."""

from dataclasses import dataclass

import numpy as np

from ictalflow.energy.hardware import PredictorChip


@dataclass(frozen=True)
class ClassifierEnergy:
    """The two parts of one decision. A linear classifier has no kernel."""

    kernel_nj: float
    decision_nj: float

    @property
    def total_nj(self) -> float:
        return self.kernel_nj + self.decision_nj


def fft_nj(chip: PredictorChip, electrodes: int = 1, *, interleaved: bool = False) -> float:
    """Return the energy to transform one window of each electrode.

    The paper charges every electrode at the power of the single design. `interleaved` charges
    pairs at the power of the design that it proposes for them, for twice the cycles.
    """
    paired = 2 * (electrodes // 2) if interleaved else 0
    power_mw = paired * chip.interleaved_fft_mw + (electrodes - paired) * chip.fft_mw
    return power_mw * chip.fft_cycles / chip.clock_mhz


def _on_line(chip: PredictorChip, energies: list[float], features: int) -> float:
    line = np.polyfit([point.features for point in chip.classifiers], energies, 1)
    return max(0.0, float(np.polyval(line, features)))


def linear_classifier(chip: PredictorChip, features: int) -> ClassifierEnergy:
    """Return the energy of a linear decision, from a straight line in the number of features."""
    energies = [point.linear_pj / 1000 for point in chip.classifiers]
    return ClassifierEnergy(0.0, _on_line(chip, energies, features))


def rbf_classifier(chip: PredictorChip, features: int, support_vectors: int) -> ClassifierEnergy:
    """Return the energy of an RBF decision, from such lines for one support vector."""
    kernel = [point.rbf_kernel_nj / point.rbf_support_vectors for point in chip.classifiers]
    decision = [point.rbf_decision_nj / point.rbf_support_vectors for point in chip.classifiers]
    return ClassifierEnergy(
        support_vectors * _on_line(chip, kernel, features),
        support_vectors * _on_line(chip, decision, features),
    )
