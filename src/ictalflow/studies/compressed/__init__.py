"""Seizure detection from compressed samples (Aghababaei, Azemi and O'Toole 2021)."""
