"""Feature families: arrays in, arrays out, no files."""

from ictalflow.lazy import lazy_exports

_MODULES = {
    "partial_energy_difference": "ped",
    "sensing_matrix": "sensing",
    "matrix_determinant": "determinant",
    "sample_entropy": "sample_matches",
    "band_power_features": "band_power",
    "mexican_hat_filter": "mexican_hat",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
