import os
from pathlib import Path

import pytest
from hypothesis import settings

# Test workers fill the cores already, and OpenMP threads that wait for a core spin on it.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG that ICTALFLOW_TEST_DATA names."""
    folder = os.environ.get("ICTALFLOW_TEST_DATA")
    if not folder:
        pytest.skip("set ICTALFLOW_TEST_DATA to run the tests on real data")
    assert Path(folder).is_dir(), f"ICTALFLOW_TEST_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()
