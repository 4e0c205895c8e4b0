"""Small generated data sets with the names, layouts and faults of the public ones.

The signals are coloured noise with rhythmic seizures or sharp spikes added. They test the
plumbing, and say nothing about a method's worth.
"""

import hashlib
import io
import itertools
import json
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from support.edf import Signal, write_edf, write_signals

CHBMIT_CHANNELS = [
    "FP1-F7",
    "F7-T7",
    "T7-P7",
    "P7-O1",
    "FP1-F3",
    "F3-C3",
    "C3-P3",
    "P3-O1",
    "FP2-F4",
    "F4-C4",
    "C4-P4",
    "P4-O2",
    "FP2-F8",
    "F8-T8",
    "T8-P8",
    "P8-O2",
    "FZ-CZ",
    "CZ-PZ",
    "P7-T7",
    "T7-FT9",
    "FT9-FT10",
    "FT10-T8",
    "T8-P8",
]
ELECTRODES = [
    "FP1",
    "FP2",
    "F3",
    "F4",
    "C3",
    "C4",
    "P3",
    "P4",
    "O1",
    "O2",
    "F7",
    "F8",
    "T3",
    "T4",
    "T5",
    "T6",
    "FZ",
    "CZ",
    "PZ",
]
_MODERN = [
    "FP1",
    "FP2",
    "F3",
    "F4",
    "C3",
    "C4",
    "P3",
    "P4",
    "O1",
    "O2",
    "F7",
    "F8",
    "T7",
    "T8",
    "P7",
    "P8",
    "FZ",
    "CZ",
    "PZ",
]


@dataclass
class Mirror:
    """A generated data set. `folder` can be read as a local copy, or served as a mirror."""

    folder: Path
    digests: dict = field(default_factory=dict)
    """The download setting `digests` that this mirror needs."""
    events: dict = field(default_factory=dict)
    """The (onset, end) of each event of each recording, in seconds."""


def _sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def eeg(name, channels, seconds, rate, seizures=()):
    """Return channels × samples in µV, the same for the same name."""
    generator = np.random.default_rng(list(name.encode()))
    count = round(seconds * rate)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    spectrum = np.fft.rfft(generator.normal(size=(channels, count))) / (2 + frequencies)
    data = np.fft.irfft(spectrum, count)
    data *= 25 / data.std()
    time = np.arange(count) / rate
    for onset, end in seizures:
        inside = (time >= onset) & (time < end)
        phase = 2 * np.pi * generator.uniform(3, 5) * time[inside]
        phase = phase + generator.uniform(0, 2 * np.pi, (channels, 1))
        gain = generator.uniform(60, 140, (channels, 1))
        data[:, inside] += gain * (np.sin(phase) + 0.4 * np.sin(2 * phase))
    return data


def write_checksums(folder):
    """Write a PhysioNet list of every file in `folder`, and return the setting `digests`."""
    listed = folder / "SHA256SUMS.txt"
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != listed)
    listed.write_text("".join(f"{_sha256(p)} {p.relative_to(folder).as_posix()}\n" for p in files))
    return {listed.name: _sha256(listed)}


def bonn_mirror(folder, signals=4):
    """Write z.zip to s.zip, with so many signals each."""
    mirror = Mirror(Path(folder))
    mirror.folder.mkdir(parents=True, exist_ok=True)
    for letter in "ZONFS":
        path = mirror.folder / f"{letter.lower()}.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(1, signals + 1):
                stem = f"{letter}{number:03}"
                name = stem + (".TXT" if letter == "N" else ".txt")
                mirror.events[stem] = [(0, 4097 / 173.61)] if letter == "S" else []
                samples = eeg(stem, 1, 4097 / 173.61, 173.61, mirror.events[stem])[0]
                archive.writestr(f"{letter}/{name}", "".join(f"{x:.0f}\r\n" for x in samples))
                archive.writestr(f"__MACOSX/{letter}/._{name}", b"\x00\x05\x16\x07")
        mirror.digests[path.name] = _sha256(path)
    return mirror


_WITH_DUMMIES = [*CHBMIT_CHANNELS[:4], "-", *CHBMIT_CHANNELS[4:], "ECG", "."]
_BARE = [label.replace("O1", "01") for label in _MODERN]
# Each case's files in time order: the name, the channels, and whether it has a seizure.
_CHBMIT_FILES = {
    "chb01": [("chb01_01", CHBMIT_CHANNELS, False), ("chb01_03", CHBMIT_CHANNELS, True)],
    "chb02": [("chb02_16", CHBMIT_CHANNELS, True), ("chb02_16+", CHBMIT_CHANNELS, True)],
    "chb12": [
        ("chb12_06", _WITH_DUMMIES, True),
        ("chb12_27", [f"{label}-CS2" for label in _MODERN], True),
        ("chb12_28", _BARE, True),
    ],
    "chb17": [("chb17b_63", _WITH_DUMMIES, True), ("chb17a_03", CHBMIT_CHANNELS[:18], False)],
    "chb21": [("chb21_19", _WITH_DUMMIES, True)],
    "chb24": [("chb24_01", CHBMIT_CHANNELS, True), ("chb24_02", CHBMIT_CHANNELS, False)],
}
CHBMIT_CASES = tuple(_CHBMIT_FILES)


def _summary_entry(case, name, start, seconds, seizures):
    lines = [f"File Name: {name}.edf"]
    if case != "chb24":
        for which, time in (("Start", start), ("End", start + timedelta(seconds=seconds))):
            lines.append(f"File {which} Time: {time.hour + 24 * (time.hour < 4)}:{time:%M:%S}")
    lines.append(f"Number of Seizures in File: {len(seizures)}")
    for number, (onset, end) in enumerate(seizures, 1):
        which = "Seizure" if case in ("chb01", "chb02", "chb24") else f"Seizure {number}"
        lines += [f"{which} Start Time: {onset} seconds", f"{which} End Time:  {end} seconds"]
    return "\n".join(lines) + "\n\n"


def chbmit_mirror(folder, cases=CHBMIT_CASES, seconds=60):
    """Write some of CHBMIT_CASES. A seizure fills the middle third of its file.

    Each case has a trap: a `+` in a name (chb02); dummy, referential and bare channels (chb12);
    names out of time order and missing channels (chb17); the person of chb01 (chb21); a summary
    without clock times that omits a file (chb24).
    """
    mirror = Mirror(Path(folder))
    for case in cases:
        start = datetime(2076, 11, 6, 23, 59, 30)
        summary = "Data Sampling Rate: 256 Hz\n*************************\n\n"
        before = None
        for name, labels, has_seizure in _CHBMIT_FILES[case]:
            seizures = [(seconds // 3, 2 * seconds // 3)] if has_seizure else []
            digital = np.rint(10 * eeg(name, len(labels), seconds, 256, seizures))
            signals = [
                Signal(label, 0 * row, digital_range=(0, 0))
                if label in "-."
                else Signal(label, row)
                for label, row in zip(labels, digital, strict=True)
            ]
            write_signals(mirror.folder / case / f"{name}.edf", signals, start=start)
            if labels != before:
                summary += "Channels changed:\n" if before else "Channels in EDF Files:\n"
                summary += "".join(f"Channel {n}: {c}\n" for n, c in enumerate(labels, 1)) + "\n"
            if has_seizure or case != "chb24":
                summary += _summary_entry(case, name, start, seconds, seizures)
            mirror.events[name], before = seizures, labels
            start += timedelta(seconds=seconds + 7)
        (mirror.folder / case / f"{case}-summary.txt").write_text(summary)
    (mirror.folder / "RECORDS-WITH-SEIZURES").write_text("chb01/chb01_01.edf\n")
    mirror.digests = write_checksums(mirror.folder)
    return mirror


def _tusz_labels(path, version, seconds, seizures, kind):
    if version == 1:
        edges = [0, *(time for seizure in seizures for time in seizure), seconds]
        rows = [
            f"{start:.4f} {stop:.4f} {kind if index % 2 else 'bckg'} 1.0000\n"
            for index, (start, stop) in enumerate(itertools.pairwise(edges))
        ]
        path.with_suffix(".tse").write_text("version = tse_v1.0.0\n\n" + "".join(rows))
        return
    head = (
        f"# version = csv_v1.0.0\n# bname = {path.stem}\n# duration = {seconds:.2f} secs\n#\n"
        "channel,start_time,stop_time,label,confidence\n"
    )
    rows = [f"TERM,{onset:.4f},{end:.4f},seiz,1.0000\n" for onset, end in seizures]
    background = f"TERM,0.0000,{seconds:.4f},bckg,1.0000\n"
    path.with_suffix(".csv_bi").write_text(head + ("".join(rows) or background))
    rows = [
        f"{channel},{onset + late:.4f},{end - 1 + late:.4f},{kind},1.0000\n"
        for late, channel in enumerate(("FP1-F7", "F7-T3"))
        for onset, end in seizures
    ]
    path.with_suffix(".csv").write_text(head + ("".join(rows) or background))


def tusz_tree(folder, version=2, patients=3, seconds=60):
    """Write TUSZ's layout 1 or 2: two pieces a patient, the first with a seizure.

    Patients differ in sampling rate and reference, and every third lacks Fz and Pz.
    """
    mirror = Mirror(Path(folder))
    for index in range(patients):
        montage = ("01_tcp_ar", "02_tcp_le", "03_tcp_ar_a")[index % 3]
        rate = (256, 250, 400)[index % 3]
        names = [name for name in ELECTRODES if index % 3 < 2 or name not in ("FZ", "PZ")]
        reference = "LE" if index % 3 == 1 else "REF"
        labels = [*(f"EEG {name}-{reference}" for name in [*names, "EKG1"]), "PHOTIC-REF"]
        split = "dev" if index % 3 == 2 else "train"
        if version == 1:
            patient = f"{258 + index:08}"
            place = f"edf/{split}/{montage}/{patient[3:6]}/{patient}/s002_2003_07_21"
        else:
            patient = f"aaaaap{chr(97 + index // 26)}{chr(97 + index % 26)}"
            place = f"edf/{split}/{patient}/s002_2014/{montage}"
        for piece in range(2):
            name = f"{patient}_s002_t{piece:03}"
            seizures = [] if piece else [(seconds // 3 + 0.25, 2 * seconds // 3 + 0.5)]
            data = eeg(name, len(labels), seconds, rate, seizures)
            path = mirror.folder / place / f"{name}.edf"
            write_edf(path, labels, data, rate=rate, start=datetime(2014, 1, 1))
            _tusz_labels(path, version, seconds, seizures, ("fnsz", "gnsz", "cpsz")[index % 3])
            mirror.events[name] = seizures
    return mirror


def vepiset_mat(data_uv, events):
    """Return the bytes of one patient's MAT file. `events` are (onset, text)."""
    from scipy.io import savemat

    stream = io.BytesIO()
    table = np.array([[str(onset), "0.0", text] for onset, text in events])
    savemat(stream, {"eeg_data": data_uv * 1e-6, "events": table})
    return stream.getvalue()


def write_figshare_record(folder, archive):
    """Write the record that names vEpiSet's archive."""
    entry = {
        "name": archive.name,
        "size": archive.stat().st_size,
        "computed_md5": hashlib.md5(archive.read_bytes()).hexdigest(),
        "download_url": "unused: a mirror keeps the archive beside this record",
    }
    (folder / "articles").mkdir(exist_ok=True)
    (folder / "articles/28069568").write_text(json.dumps({"files": [entry]}))


def vepiset_mirror(folder, patients=3, seconds=60):
    """Write the archive and its record. Each patient has a marked spike about every 12 s.

    The last is a run of three between `!start` and `!end`; the one before has lost its `!end`.
    """
    mirror = Mirror(Path(folder))
    mirror.folder.mkdir(parents=True, exist_ok=True)
    path = mirror.folder / "opensource-dataset.zip"
    time = np.arange(seconds * 500) / 500
    with zipfile.ZipFile(path, "w") as archive:
        for index in range(patients):
            name = f"DA0010{index:02X}"
            data = eeg(name, 29, seconds, 500)
            *peaks, run = np.arange(5 + 0.25 * (index % 8), seconds - 3, 12).tolist()
            for peak in (*peaks, run, run + 0.5, run + 1):
                scaled = (time - peak) / 0.025
                data[:19] -= 250 * (1 - scaled**2) * np.exp(-(scaled**2) / 2)
            events = [(0.0, "Waking"), *((peak, "!") for peak in peaks[:-1])]
            events += [(peaks[-1], "!start"), (run, "!start"), (run + 1, "!end")]
            archive.writestr(f"opensource-dataset/MAT_Files/{name}.mat", vepiset_mat(data, events))
            mirror.events[name] = [*((peak, peak) for peak in peaks), (run, run + 1)]
    write_figshare_record(mirror.folder, path)
    return mirror
