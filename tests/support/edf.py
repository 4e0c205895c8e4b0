"""A writer of EDF, EDF+ and BDF files that will also write faulty ones."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

START = datetime(2020, 3, 1, 22, 0, 0)


@dataclass
class Signal:
    """Stored integers and their header. By default one step is 0.1 µV."""

    label: str
    digital: np.ndarray
    rate: float = 256
    unit: str | bytes = "uV"
    physical_range: tuple = (-3276.8, 3276.7)
    digital_range: tuple = (-32768, 32767)

    @property
    def physical(self):
        (low, high), (least, most) = self.physical_range, self.digital_range
        return low + (self.digital.astype(float) - least) * (high - low) / (most - least)


def noise(label, seconds=10, rate=256, seed=0, **header):
    """Return white noise of 30 µV that depends on the label and the seed."""
    generator = np.random.default_rng([seed, *label.encode()])
    digital = generator.normal(0, 300, round(seconds * rate)).astype(np.int16)
    return Signal(label, digital, rate, **header)


def _field(value, width):
    content = value if isinstance(value, bytes) else str(value).encode("latin-1")
    assert len(content) <= width, f"{value!r} does not fit in {width} bytes"
    return content.ljust(width)


def _annotation_bytes(onsets, annotations, width):
    entries = [f"+{onset:.10g}\x14\x14\x00".encode() for onset in onsets]
    for index, (onset, duration, text) in enumerate(annotations):
        length = f"\x15{duration:.10g}" if duration else ""
        entries[index % len(entries)] += f"{onset:+.10g}{length}\x14{text}\x14\x00".encode()
    size = -(-max(map(len, entries)) // width) * width
    content = b"".join(entry.ljust(size, b"\x00") for entry in entries)
    return np.frombuffer(content, np.uint8).reshape(len(entries), size)


def _stored(digital, width):
    if width == 2:
        return digital.astype("<i2", copy=False).view(np.uint8)
    return digital.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width]


def file_bytes(
    signals,
    *,
    family="EDF",
    start=START,
    record_s=1,
    annotations=None,
    record_onsets=None,
    patient="X X X X",
    recording="",
    declared_records=None,
):
    """Return the content of an EDF or BDF file.

    `annotations` are (onset, duration, text) and make it EDF+C; `record_onsets` make it EDF+D.
    """
    width = 3 if family == "BDF" else 2
    count = round(len(signals[0].digital) / signals[0].rate / record_s)
    blocks = [_stored(np.ascontiguousarray(s.digital), width).reshape(count, -1) for s in signals]
    rows = [(s.label, "", s.unit, *s.physical_range, *s.digital_range, "") for s in signals]
    variant = ""
    if annotations is not None or record_onsets is not None:
        variant = f"{family}+{'C' if record_onsets is None else 'D'}"
        onsets = np.arange(count) * record_s if record_onsets is None else record_onsets
        blocks.append(_annotation_bytes(onsets, annotations or [], width))
        rows.append((f"{family} Annotations", "", "", -1, 1, -32768, 32767, ""))
    rows = [(*row, block.shape[1] // width, "") for row, block in zip(rows, blocks, strict=True)]
    fields = [
        (b"\xffBIOSEMI" if width == 3 else "0", 8),
        (patient, 80),
        (recording, 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if isinstance(start, datetime) else start, 16),
        (256 * (len(rows) + 1), 8),
        (variant, 44),
        (count if declared_records is None else declared_records, 8),
        (record_s, 8),
        (len(rows), 4),
    ]
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(row[column], size) for row in rows]
    return b"".join([*(_field(*field) for field in fields), np.hstack(blocks).data])


def write_signals(path, signals, **options):
    """Write a file, as BDF if its name says so, and return its path. See `file_bytes`."""
    path = Path(path)
    family = "BDF" if path.suffix.lower() == ".bdf" else "EDF"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(file_bytes(signals, family=family, **options))
    return path


def write_edf(path, labels=("Fp1", "F7"), data_uv=None, *, rate=256, seconds=10, seed=0, **options):
    """Write `data_uv` (channels × whole seconds, to 0.1 µV) or noise. See `write_signals`."""
    if data_uv is None:
        signals = [noise(label, seconds, rate, seed + row) for row, label in enumerate(labels)]
    else:
        digital = np.clip(np.rint(np.asarray(data_uv) * 10), -32768, 32767)
        signals = [Signal(label, row, rate) for label, row in zip(labels, digital, strict=True)]
    return write_signals(path, signals, **options)
