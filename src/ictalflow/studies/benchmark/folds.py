"""The folds that every method shares. They depend on the labels and the seed, not on a method."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import accumulate

from ictalflow.datasets.catalogue import Catalogue, Recording
from ictalflow.seeds import generator
from ictalflow.settings import Settings

# Headers give start times to the second, so files that meet can seem to overlap slightly.
_CLOCK_SLACK_S = 2.0


class FoldPlan(Settings):
    """All that the folds depend on, besides the recordings."""

    designs: tuple[str, ...]
    folds: int
    personal_patients: int
    seed: int


@dataclass(frozen=True)
class Fold:
    """Recordings to train on and to test on."""

    design: str
    name: str
    """The test patient, or `fold1` and so on where a fold holds several."""
    training: tuple[Recording, ...]
    test: tuple[Recording, ...]


def _cross_patient(
    recordings: Sequence[Recording], seizures: Counter[str], plan: FoldPlan
) -> Iterator[Fold]:
    from ictalflow.evaluation.splits import patient_folds

    ictal = [seizures[recording.recording] > 0 for recording in recordings]
    if len({r.patient for r, has in zip(recordings, ictal, strict=True) if has}) < 2:
        return
    patients = [recording.patient for recording in recordings]
    dealt = patient_folds(patients, ictal, plan.folds, generator(plan.seed, "benchmark folds"))
    fold_of = dict(zip(patients, dealt.tolist(), strict=True))
    alone = len(fold_of) <= plan.folds
    names = {n: patient if alone else f"fold{n + 1}" for patient, n in sorted(fold_of.items())}
    for number in names if alone else sorted(names):
        training = tuple(r for r in recordings if fold_of[r.patient] != number)
        test = tuple(r for r in recordings if fold_of[r.patient] == number)
        yield Fold("cross-patient", names[number], training, test)


def _in_time(recordings: Sequence[Recording]) -> list[Recording]:
    """Return a subject's recordings by their start, or as listed if one has none."""
    if all(recording.start for recording in recordings):
        return sorted(recordings, key=lambda recording: str(recording.start))
    return list(recordings)


def in_sequence(earlier: Sequence[Recording], later: Sequence[Recording]) -> bool:
    """Return whether the start times show that all of `earlier` ended before `later` began."""
    ends = [r.start + timedelta(seconds=r.duration) for r in earlier if r.start]
    starts = [r.start for r in later if r.start]
    dated = len(ends) + len(starts) == len(earlier) + len(later)
    return dated and (max(ends) - min(starts)).total_seconds() <= _CLOCK_SLACK_S


def _personal(recordings: Sequence[Recording], seizures: Counter[str]) -> Iterator[Fold]:
    """Cut each subject's recordings where that halves the seizures best, and then the time.

    A cut through recordings that overlap is the last resort, where start times may be made up.
    """
    by_subject = defaultdict(list)
    for recording in recordings:
        by_subject[recording.subject].append(recording)
    for subject, own in sorted(by_subject.items()):
        ordered = _in_time(own)
        counts = list(accumulate(seizures[recording.recording] for recording in ordered))
        times = list(accumulate(recording.duration for recording in ordered))
        cuts = [
            (
                not in_sequence(ordered[:at], ordered[at:]),
                abs(2 * count - counts[-1]),
                abs(2 * time - times[-1]),
                at,
            )
            for at, (count, time) in enumerate(zip(counts, times, strict=True), 1)
            if 0 < count < counts[-1]
        ]
        if cuts and len({recording.patient for recording in own}) == 1:
            cut = min(cuts)[-1]
            yield Fold("personal", subject, tuple(ordered[:cut]), tuple(ordered[cut:]))


def make_folds(catalogue: Catalogue, plan: FoldPlan) -> list[Fold]:
    """Return the folds of each design that the labelled recordings can support."""
    labelled = [recording for recording in catalogue.recordings if recording.labelled]
    seizures = Counter(event.recording for event in catalogue.events if event.kind == "seizure")
    folds: list[Fold] = []
    if "cross-patient" in plan.designs:
        folds += _cross_patient(labelled, seizures, plan)
    if "personal" in plan.designs:
        folds += list(_personal(labelled, seizures))[: plan.personal_patients]
    return folds


NEEDS = {
    "cross-patient": "two patients with a seizure",
    "personal": "a patient with seizures in two recordings",
}
