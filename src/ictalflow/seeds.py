"""Random streams that depend on what is drawn, never on job order or core count."""

import hashlib
import json

import numpy as np


def derive_seed(seed: int, *identity: str | float) -> int:
    """Return a 32-bit seed for the draw that `identity` names, such as ("folds", repeat)."""
    name = json.dumps([str(part) for part in (seed, *identity)])
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4], "little")


def generator(seed: int, *identity: str | float) -> np.random.Generator:
    """Return the random generator for the draw that `identity` names."""
    return np.random.default_rng(derive_seed(seed, *identity))
