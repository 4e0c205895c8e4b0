"""Fetching public data sets into a shared cache."""
