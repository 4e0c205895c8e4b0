"""Splits, metrics, event scoring and statistics."""
