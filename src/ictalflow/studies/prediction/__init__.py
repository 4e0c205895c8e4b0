"""Seizure prediction from spectral power ratios (Zhang and Parhi 2016)."""
