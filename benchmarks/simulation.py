"""The simulator's cost, and the default cohort beside real scalp EEG."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from ictalflow.datasets.simulation.recordings import simulate_patient
from ictalflow.datasets.simulation.settings import CohortSettings, PatientSettings
from ictalflow.datasets.simulation.writing import write_patient
from measure import check, cpu_seconds, finish, peak_memory_mb, real_data

RATE = 256
WINDOW = 4 * RATE
BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))
# A patient, channels x samples at RATE, and the seizures' onsets and ends.
Clip = tuple[str, np.ndarray, tuple[tuple[float, float], ...]]


def write(settings: PatientSettings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_patient(Path(folder), 1, settings, seed=0)


def simulated() -> Iterator[Clip]:
    cohort = CohortSettings()
    for number in range(1, cohort.patients + 1):
        for file in simulate_patient(number, cohort.patient_settings(), seed=0):
            shared = [name not in ("O1", "O2") for name in file.channels]
            yield file.subject, file.data[shared], file.seizures


def siena_excerpts() -> Iterator[Clip]:
    for path in sorted((real_data() / "siena-excerpts").glob("sub-*/*/eeg/*.edf")):
        edf = edfio.read_edf(path)
        rate = round(edf.signals[0].sampling_frequency)
        data = signal.resample_poly([s.data for s in edf.signals], RATE, rate, axis=1)
        events = path.with_name(path.name.replace("eeg.edf", "events.tsv")).read_text()
        yield path.parts[-4], data, ((0, edf.duration),) if "\tsz" in events else ()


def measures(windows: np.ndarray) -> dict[str, np.ndarray]:
    """Return one value of each measure per window, from channels x windows x samples."""
    hz, density = signal.periodogram(windows, RATE, "hann")
    values = {}
    for low, high in BANDS_HZ:
        power = density[..., (hz >= low) & (hz < high)].sum(-1) * hz[1]
        values[f"{low}-{high} Hz, µV"] = np.sqrt(power.mean(0))
    values["line length, µV a sample"] = np.abs(np.diff(windows)).mean((0, 2))
    return values


def describe(name: str, clips: Iterator[Clip]) -> None:
    # The same reference and filters for both: the excerpts come notched and low-passed.
    band = signal.butter(4, (0.5, 45), "bandpass", fs=RATE, output="sos")
    sos = np.vstack([band, signal.tf2sos(*signal.iirnotch(50, 20, RATE))])
    columns = defaultdict(list)
    for patient, data, seizures in clips:
        count = data.shape[1] // WINDOW
        clean = signal.sosfiltfilt(sos, data - data.mean(0))[:, : count * WINDOW]
        starts = np.arange(count) * WINDOW / RATE
        ictal, touched = np.zeros((2, count), bool)
        for onset, end in seizures:
            ictal |= (starts >= onset) & (starts + WINDOW / RATE <= end)
            touched |= (starts + WINDOW / RATE > onset) & (starts < end)
        row = measures(clean.reshape(len(data), count, WINDOW))
        for key, values in {**row, "ictal": ictal, "patient": np.full(count, patient)}.items():
            columns[key].append(values[ictal | ~touched])
    table = {key: np.concatenate(parts) for key, parts in columns.items()}
    ictal, patients = table.pop("ictal"), table.pop("patient")
    print(f"{name}: median outside seizures (10th-90th centile), median inside, AUC, mean own AUC")
    for key, values in table.items():
        low, middle, high = np.percentile(values[~ictal], [10, 50, 90])
        own = [roc_auc_score(ictal[patients == p], values[patients == p]) for p in set(patients)]
        print(
            f"  {key}: {middle:.1f} ({low:.1f}-{high:.1f}), {np.median(values[ictal]):.1f}, "
            f"{roc_auc_score(ictal, values):.2f}, {np.mean(own):.2f}"
        )


def main() -> None:
    rng = np.random.default_rng(0)
    ours, noise = cpu_seconds(
        lambda: write(PatientSettings()), lambda: rng.standard_normal((19, 3600 * RATE)), repeats=2
    )
    print(f"A default patient-hour, written: {ours:.2f} s of CPU")
    check("Time over that of drawing as many normal samples", ours / noise, at_most=12)
    short, long = (
        peak_memory_mb(write, PatientSettings(hours=hours, file_s=3600, channels=23))
        for hours in (1, 4)
    )
    print(f"Peak memory with hour-long files of 23 channels: {long:.0f} MB")
    check("Memory for four files over that for one", long / short, at_most=1.2)
    describe("Simulated cohort", simulated())
    describe("Siena excerpts", siena_excerpts())
    finish()


if __name__ == "__main__":
    main()
