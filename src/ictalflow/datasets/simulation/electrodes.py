"""Where the electrodes lie on a spherical head."""

import math

HEAD_RADIUS_CM = 9.0

# Degrees from the vertex, and degrees round from the nose toward the right ear.
_ANGLES = {
    "Fp1": (72, -18), "F3": (48, -38), "C3": (36, -90), "P3": (48, -142), "O1": (72, -162),
    "F7": (72, -54), "T7": (72, -90), "P7": (72, -126),
    "Fz": (36, 0), "Cz": (0, 0), "Pz": (36, 180),
    "Fp2": (72, 18), "F4": (48, 38), "C4": (36, 90), "P4": (48, 142), "O2": (72, 162),
    "F8": (72, 54), "T8": (72, 90), "P8": (72, 126),
    "FT9": (90, -72), "FT10": (90, 72), "Fpz": (72, 0), "Oz": (72, 180),
    "FC1": (25, -43), "FC2": (25, 43), "CP1": (25, -137), "CP2": (25, 137),
    "FC5": (55, -69), "FC6": (55, 69), "CP5": (55, -111), "CP6": (55, 111),
    "POz": (54, 180),
}  # fmt: skip

ELECTRODES = tuple(_ANGLES)
"""The 10-20 system in SzCORE's order, then 13 positions of the 10-10 system."""
DEFAULT_CHANNELS = ELECTRODES[:19]


def distance_cm(first: str, second: str) -> float:
    """Return the distance between two electrodes along the scalp."""
    down_a, round_a, down_b, round_b = map(math.radians, _ANGLES[first] + _ANGLES[second])
    cosine = math.cos(down_a) * math.cos(down_b)
    cosine += math.sin(down_a) * math.sin(down_b) * math.cos(round_a - round_b)
    return HEAD_RADIUS_CM * math.acos(max(-1.0, min(1.0, cosine)))
