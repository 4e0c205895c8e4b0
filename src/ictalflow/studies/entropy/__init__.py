"""Seizure detection from entropy and band power (Abou-Abbas et al. 2022)."""
