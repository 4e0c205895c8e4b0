"""One name for each EEG channel, however a file spells it."""

import re
from functools import lru_cache

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    *("T7", "C3", "Cz", "C4", "T8"),
    *("P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
EARS = frozenset({"A1", "A2", "M1", "M2"})

_ROWS = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_PLACES = ("z", *(f"{number}{half}" for number in range(1, 11) for half in ("", "h")))
_ELECTRODES = {
    name.upper(): name
    for name in (*(row + place for row in _ROWS.split() for place in _PLACES), *EARS, "Nz")
} | {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2", "0Z": "Oz"}

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_PREFIX = re.compile(r"^(?:[SI]?EEG|ECOG|POL)(?:[\s_:.-]+|(?=[A-Z]))", re.IGNORECASE)
_REFERENCE = re.compile(
    r"[\s_:/-]+(REF\d?|LE|RE|AVG?|AVE|AVR|AVERAGE|AR|CAR|CS2|COM|GND|ORG|A1\+?A2|A12|M1\+?M2)$",
    re.IGNORECASE,
)
_NOT_EEG = re.compile(
    r"E[CK]G|EMG|EOG|SP[O0]2|SA[O0]2|CO2|ANNOTATION|PHOTIC|PLETH|RESP|PULSE|TRIG|MARK|EVENT|STATUS"
    r"|FLOW|SNOR|THOR|ABD|CHEST|CHIN|TEMP(?!ORAL)|BURST|SUPPR|TREND|GYRO|COUNTER|BATTERY|\$"
    r"|(?<![A-Z])(?:VNS|LOC|ROC|LUE|RAE|LUC|RLC|HR|PR|BP|IBI|MK|DC|STIM?|AUX|MISC|OSAT|PG|ACC[A-Z]*"
    r"|AEEG|GSR|EDA|PPG|EXG|POS|POSITION|LEG|MIC|LIGHT|SYNC|REF|GND|TIME)(?![A-Z])",
    re.IGNORECASE,
)


def _split_reference(label: str) -> tuple[str, str]:
    text = _PREFIX.sub("", " ".join(label.translate(_DASHES).split())).strip(" .")
    if match := _REFERENCE.search(text):
        return text[: match.start()].strip(" ."), match[1].upper()
    return text, ""


def _scalp_name(text: str) -> str | None:
    # A last part of 0 or 1 is how MNE tells two channels of one label apart.
    text = re.sub(r"-[01]$", "", text)
    # Micromed's and Nihon Kohden's references. Beside no scalp electrode, G2 is a grid's contact.
    text = re.sub(r"-(?:G2|AA|0V)$", "", text, flags=re.IGNORECASE)
    parts = [_PREFIX.sub("", part.strip(" .")) for part in re.split(r"[-:/_]", text)]
    if len(parts) == 1:
        parts = parts[0].split()
    names = [_ELECTRODES.get(part.upper(), "") for part in parts]
    return "-".join(names) if len(names) in (1, 2) and all(names) else None


def plain_name(label: str) -> str:
    """Return a label without its signal type and common reference, and otherwise as it is."""
    return _split_reference(label)[0]


def reference_of(label: str) -> str:
    """Return the common reference that a label names, such as `LE`, or an empty text."""
    return _split_reference(label)[1]


@lru_cache(maxsize=4096)
def canonical_name(label: str) -> str | None:
    """Return the name of the channel with this label, or None for what is known not to be EEG.

    Scalp electrodes get their 10-10 names: `EEG T3-REF` is `T7`, and `FP1-F7` is `Fp1-F7`. Any
    other label, such as that of a depth contact, loses only its signal type and common reference.
    """
    text = plain_name(label)
    if scalp := _scalp_name(text):
        return scalp
    if _NOT_EEG.search(text) or not any(character.isalnum() for character in text):
        return None
    return text


def is_scalp(name: str) -> bool:
    """Whether a canonical name is a scalp electrode or a pair of them."""
    return _scalp_name(name) is not None


def electrodes(name: str) -> tuple[str, ...]:
    """Return the two electrodes of a pair, or the one of any other canonical name."""
    parts = tuple(name.split("-"))
    named = all(part[:1].isalpha() and re.search(r"[\dzh]$", part) for part in parts)
    return parts if len(parts) == 2 and named else (name,)


def is_bipolar(name: str) -> bool:
    """Whether a canonical name is a pair of electrodes. One against an ear is referential."""
    pair = electrodes(name)
    return len(pair) == 2 and pair[1] not in EARS
