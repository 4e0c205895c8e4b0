"""What is not a seizure but may be taken for one. None of it knows when the seizures are."""

from collections.abc import Callable

import numpy as np

from ictalflow.datasets.simulation.background import arousal
from ictalflow.datasets.simulation.canvas import BLOCK_S, Array, Canvas
from ictalflow.datasets.simulation.patient import Patient
from ictalflow.datasets.simulation.waves import Drift, band_noise, bump, fade, smooth_step, wobble

Generator = np.random.Generator


def muscle(canvas: Canvas, rng: Generator, field: Array, envelope: Array) -> Array:
    """Return muscle activity. It is local, so each electrode has its own, and uneven in time."""
    rows, samples = len(canvas.channels), len(envelope)
    noise = band_noise(rng, rows, samples, canvas.rate, 20, 90)
    uneven = np.exp(0.35 * wobble(rng, 1, np.arange(samples) / canvas.rate, 0.15))
    return noise * field.astype(np.float32) * (uneven * envelope).astype(np.float32)


def jaw_field(canvas: Canvas, rng: Generator) -> Array:
    """Return the field of the two temporal muscles, which seldom pull equally."""
    left, right = rng.uniform(0.4, 1.2, 2)
    return 0.08 + left * canvas.field("T7", 5) + right * canvas.field("T8", 5)


def _blink(canvas: Canvas, rng: Generator) -> Array:
    width_s = rng.uniform(0.04, 0.065)
    times = canvas.times(1.2)
    wave = bump(times, 0.25, width_s, 1.8 * width_s) - 0.1 * bump(times, 0.6, 0.12, 0.17)
    field = np.exp(-np.maximum(canvas.distances_cm("Fpz")[:, None] - 2.8, 0) / 3.3)
    return rng.uniform(70, 170) * field * wave


def _glance(canvas: Canvas, rng: Generator) -> Array:
    times = canvas.times(rng.uniform(0.5, 2.5))
    field = canvas.field("F7", 4) - canvas.field("F8", 4)
    return rng.choice([-1, 1]) * rng.uniform(15, 50) * field * fade(times, 0.06, 0.1)


def _muscle_burst(canvas: Canvas, rng: Generator) -> Array:
    times = canvas.times(0.4 * 40 ** rng.random() ** 1.5)
    field = jaw_field(canvas, rng) if rng.random() < 0.7 else 0.05 + canvas.field("Fpz", 6)
    return muscle(canvas, rng, 8 * 5 ** rng.random() * field, fade(times, 0.1, 0.25))


def _chewing(canvas: Canvas, rng: Generator) -> Array:
    times = canvas.times(rng.uniform(8, 35))
    phase = 2 * np.pi * rng.uniform(1.1, 1.7) * times + 0.8 * wobble(rng, 1, times, 1.5)[0]
    envelope = fade(times, 1, 1)
    field = rng.uniform(25, 60) * jaw_field(canvas, rng)
    bites = muscle(canvas, rng, field, envelope * np.maximum(np.sin(phase), 0) ** 2)
    return bites + 0.6 * field * envelope * np.sin(phase - 1)


def _movement(canvas: Canvas, rng: Generator) -> Array:
    times = canvas.times(rng.uniform(2, 10))
    rows = len(canvas.channels)
    envelope = fade(times, 0.7, 1.2)
    sways = band_noise(rng, 3, len(times), canvas.rate, 0.4, 2)
    slow = rng.uniform(15, 45) * rng.standard_normal((rows, 3)) @ sways * envelope
    return slow + muscle(canvas, rng, rng.uniform(8, 25) * (0.3 + jaw_field(canvas, rng)), envelope)


def _electrode_pop(canvas: Canvas, rng: Generator) -> Array:
    times = canvas.times(3)
    signal = np.zeros((len(canvas.channels), len(times)))
    wave = smooth_step(times / 0.015) * np.exp(-times / rng.uniform(0.1, 0.45))
    signal[rng.integers(len(signal))] = rng.choice([-1, 1]) * rng.uniform(60, 250) * wave
    return signal


def _drowsy_theta(canvas: Canvas, rng: Generator) -> Array:
    """Return a harmless rhythmic run, which unlike a seizure keeps its frequency and place."""
    times = canvas.times(rng.uniform(2, 12))
    phase = 2 * np.pi * rng.uniform(4.5, 7) * times + 0.9 * wobble(rng, 1, times, 0.6)
    envelope = fade(times, 1, 1) * np.exp(0.35 * wobble(rng, 1, times, 0.5))
    field = canvas.field(str(rng.choice(["T7", "T8", "Fz"])), 5.5)
    return rng.uniform(12, 32) * field * envelope * (np.cos(phase) + 0.2 * np.cos(2 * phase))


# Each source's usual count per minute, and how that count follows arousal.
_TRANSIENTS: dict[str, tuple[Callable[[Canvas, Generator], Array], float, float]] = {
    "blink": (_blink, 9, 0.7),
    "glance": (_glance, 3, 0.7),
    "muscle": (_muscle_burst, 1.8, 0.5),
    "chewing": (_chewing, 0.08, 0.5),
    "movement": (_movement, 0.25, 0.5),
    "pop": (_electrode_pop, 0.15, 0),
    "theta": (_drowsy_theta, 0.25, -0.7),
}


def add_artefacts(canvas: Canvas, patient: Patient) -> None:
    """Add transients, mains hum, the heartbeat and the electrodes' wandering baseline."""
    strength = patient.settings.artefact_strength
    if strength:
        _add_transients(canvas, patient, strength)
        _add_hum_and_wander(canvas, patient, strength)
        _add_heartbeat(canvas, patient, strength)


def _add_transients(canvas: Canvas, patient: Patient, strength: float) -> None:
    habits = np.exp(patient.rng("habits").uniform(-0.5, 0.5, len(_TRANSIENTS)))
    for block in canvas.blocks():
        rng = patient.rng("transients", block)
        seconds = block * BLOCK_S + np.arange(BLOCK_S, dtype=float)
        alert = arousal(patient, seconds)
        for habit, (source, per_minute, slope) in zip(habits, _TRANSIENTS.values(), strict=True):
            chance = habit * per_minute / 60 * np.exp(slope * alert)
            for second in seconds[rng.random(BLOCK_S) < chance]:
                # Two of a kind start at least 0.4 s apart, so blinks do not pile up.
                canvas.add(second + 0.6 * rng.random(), strength * source(canvas, rng))


def _add_hum_and_wander(canvas: Canvas, patient: Patient, strength: float) -> None:
    rng = patient.rng("electrodes")
    rows = len(canvas.channels)
    hum_uv = strength * np.exp(rng.uniform(0, 1.2) + rng.normal(0, 0.5, (rows, 1)))
    contact = Drift(rng, rows, 60, 3600)
    wander = Drift(rng, rows, 6, 120)
    # A second holds whole cycles, so one second of hum serves for all.
    second = canvas.times(1)
    mains_hz = patient.settings.mains_hz
    hum = np.sin(2 * np.pi * mains_hz * second + rng.normal(0, 0.4, (rows, 1)))
    # A recorder filters out what it cannot sample.
    hum = (hum * (2 * mains_hz < canvas.rate)).astype(np.float32)[:, None]
    ramp = second.astype(np.float32)
    for block in canvas.blocks()[1:]:
        seconds = block * BLOCK_S + np.arange(BLOCK_S + 1, dtype=float)
        size = (hum_uv * np.exp(0.3 * contact.at(seconds[:-1]))).astype(np.float32)[..., None]
        level = (7 * strength * wander.at(seconds)).astype(np.float32)[..., None]
        signal = size * hum + level[:, :-1] + np.diff(level, axis=1) * ramp
        canvas.add(block * BLOCK_S, signal.reshape(rows, -1))


def _add_heartbeat(canvas: Canvas, patient: Patient, strength: float) -> None:
    rng = patient.rng("heart")
    interval_s = 60 / rng.uniform(58, 85)
    times = canvas.times(0.12)
    wave = bump(times, 0.04, 0.01, 0.01) - 0.4 * bump(times, 0.068, 0.01, 0.014)
    field = canvas.field("P7", 7) - 0.6 * canvas.field("F8", 7)
    beat = strength * rng.uniform(1, 9) * field * wave
    for count in range(int(canvas.start_s / interval_s) - 2, int(canvas.end_s / interval_s) + 2):
        # Breathing, and slower changes of pulse, move each beat a little.
        canvas.add(count * interval_s + 0.03 * np.sin(1.4 * count) + 0.3 * np.sin(count / 9), beat)
