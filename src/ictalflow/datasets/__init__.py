"""Data formats, downloads and the simulator."""
