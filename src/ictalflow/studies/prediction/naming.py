"""Features as the paper writes them."""

from collections.abc import Sequence
from typing import Any

from ictalflow.features.band_power import FEATURE_NAMES
from ictalflow.studies.labels import literal
from ictalflow.studies.prediction.selection import Feature

_LETTERS = {"theta": "θ", "alpha": "α", "beta": "β", "gamma": "γ"}
KINDS = ("ratio", "relative", "absolute")


def band_symbol(band: str) -> str:
    """Return `γ1` for `gamma1`."""
    word = band.rstrip("12345")
    return band.replace(word, _LETTERS[word])


def kind_and_symbol(feature: int) -> tuple[str, str]:
    """Return a feature's kind and its bands, such as ("ratio", "θ/γ1")."""
    kind, *bands = FEATURE_NAMES[feature].split("_")
    return kind, "/".join(map(band_symbol, bands))


def feature_label(feature: Feature, channels: Sequence[str]) -> str:
    """Return an axis label such as `F7 θ/γ1 ratio` or `F7 relative α`."""
    kind, symbol = kind_and_symbol(feature[1])
    # Matplotlib reads a pair of dollar signs as a formula.
    channel = literal(channels[feature[0]])
    return f"{channel} " + (f"{symbol} ratio" if kind == "ratio" else f"{kind} {symbol}")


def describe_features(
    features: Sequence[Feature], channels: Sequence[str], inverted: bool = False
) -> list[dict[str, Any]]:
    """Return a row for each electrode, with its features by kind, as in Tables I to IV."""
    rows = []
    for electrode in sorted({electrode for electrode, _ in features}):
        named = [kind_and_symbol(index) for place, index in sorted(features) if place == electrode]
        if inverted:
            named = [(kind, "/".join(symbol.split("/")[::-1])) for kind, symbol in named]
        by_kind = {kind: ", ".join(s for k, s in named if k == kind) for kind in KINDS}
        rows.append(
            {"electrode": channels[electrode], "electrode_number": electrode + 1, **by_kind}
        )
    return rows
