"""Operation counts that several methods share."""

from ictalflow.energy.workload import WORD_BYTES, Workload
from ictalflow.studies.benchmark.setup import Extraction

MULTIPLY_ADD = Workload(adds=1, multiplies=1, memory_accesses=2)
"""Read two numbers, and add their product to a sum that stays in a register."""


def held(words: float) -> Workload:
    """Return the workload of keeping 32-bit words in memory."""
    return Workload(memory_bytes=WORD_BYTES * words)


def window_buffer(extraction: Extraction) -> Workload:
    """Return the work of keeping one channel's window: each new sample is written once."""
    return Workload(memory_accesses=extraction.step_samples) + held(extraction.window_samples)
