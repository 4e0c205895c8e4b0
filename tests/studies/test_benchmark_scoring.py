from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import PermutationMethod, wilcoxon

from ictalflow.datasets.catalogue import Catalogue, Event, Recording
from ictalflow.detectors.detector import cell_edges, runs, smooth
from ictalflow.evaluation.events import Tally, score_recording
from ictalflow.evaluation.folds import FoldPlan, make_folds
from ictalflow.evaluation.paired import holm, paired_tests, signed_rank_p
from ictalflow.evaluation.scores import epoch_scores
from ictalflow.evaluation.tuning import Sweep, Trace, tune
from ictalflow.studies.benchmark.definition import STUDY
from ictalflow.studies.benchmark.notes import personal_notes
from ictalflow.studies.benchmark.settings import BenchmarkSettings
from support.benchmark import CONTEXT, small_setup

PLAN = FoldPlan(designs=("cross-patient", "personal"), folds=3, personal_patients=9, seed=0)


def recording(subject, number, patient=None, duration=3600.0):
    return Recording(
        subject=subject,
        recording=f"{subject}-{number}",
        path="",
        start=datetime(2020, 1, 1) + timedelta(hours=number),
        duration=duration,
        sampling_rate=256,
        channels=("Cz",),
        patient=patient or subject,
        labelled=True,
        reader="edf",
    )


def with_seizures(recordings, counts):
    events = [
        Event(
            subject=r.subject,
            recording=r.recording,
            onset=100.0 * n,
            duration=30,
            kind="seizure",
            label="sz",
        )
        for r, count in zip(recordings, counts, strict=True)
        for n in range(count)
    ]
    return Catalogue(tuple(recordings), tuple(events))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**16))
def test_the_sweep_counts_as_timescoring_does(seed):
    rng, traces, expected = np.random.default_rng(seed), [], Tally()
    for _ in range(3):
        edges = np.r_[0, rng.choice([1, 10, 30, 90, 300, 400], rng.integers(1, 20)).cumsum()]
        edges, scores = edges.astype(float), rng.normal(-0.3, 1, len(edges) - 1)
        marks = np.unique(10 * rng.integers(0, edges[-1] // 10 + 1, 2 * rng.integers(4)))
        seizures = marks[: len(marks) // 2 * 2].reshape(-1, 2).tolist()
        traces.append(Trace(scores, edges, seizures, edges[-1]))
        detected = zip(*(edges[at] for at in runs(scores > 0)), strict=True)
        expected += score_recording(seizures, detected, edges[-1])
    (found, false), sample_f1 = Sweep(traces).counts(0), Sweep(traces).time_f1(0)
    assert (found, false) == (expected.event.true, expected.event.false)
    assert Sweep(traces).seizures == expected.event.reference
    assert sample_f1 == pytest.approx(np.nan_to_num(expected.sample.scores()["f1"]))


def test_smoothing_looks_only_back_and_steps_over_gaps():
    found = smooth(np.array([3, 1, np.nan, 5, 9]), 3)
    np.testing.assert_array_equal(found, [3, 2, np.nan, 3, 7])


def test_a_score_stands_for_the_middle_of_its_signal():
    method = small_setup("bandpower").method
    assert cell_edges(4, 11, method, 1).tolist() == [0, 3, 5, 7, 11]
    # The means rest on 0 to 4, 0 to 6, 2 to 8 and 4 to 10 s.
    assert cell_edges(4, 11, method, 2).tolist() == [0, 2.5, 4, 6, 11]


def test_tuning_smooths_away_brief_artefacts_that_no_threshold_can():
    scores = np.random.default_rng(0).normal(0, 0.01, 1800)
    scores[500:530] += 1
    scores[100::200] += 2
    scores[101::200] += 2
    tuning = tune([(recording("a", 0), scores, [(1000, 1060)])], small_setup("line-length"))
    assert tuning.windows >= 4
    assert tuning.event_f1 == 1


def test_tuning_on_a_sample_rich_in_seizures_chooses_as_the_whole_data_would():
    quiet = np.zeros(1800)
    quiet[1000:1030] = 1
    ictal = quiet.copy()
    ictal[100:130], ictal[400:430] = 2, 1
    setup = small_setup("line-length", smoothing_s=[0])
    sample = [(recording("a", 0), ictal, [(200, 260), (800, 860)])]
    whole = sample + [(recording("a", number), quiet, []) for number in range(1, 8)]
    assert tune(sample, setup).threshold == 0.5
    assert tune(sample, setup, seizures_per_day=6) == tune(whole, setup)
    assert tune(whole, setup).threshold == 1.5


def test_an_epoch_takes_the_windows_within_it_or_else_the_nearest():
    onsets, scores = np.array([0.0, 20, 40]), np.arange(29.0)
    short, long = (small_setup("bandpower").method.replace(**u) for u in (
        {}, {"window_s": 23, "step_s": 23}
    ))  # fmt: skip
    assert epoch_scores(scores, short, onsets, 20).tolist() == [4, 14, 24]
    assert epoch_scores(np.array([5, np.nan]), long, onsets, 20).tolist() == [5, -np.inf, -np.inf]


@pytest.mark.parametrize("seed", range(4))
def test_the_signed_rank_test_equals_scipy_s_with_ties_and_zeros(seed):
    differences = np.random.default_rng(seed).integers(-2, 5, 8) / 4
    expected = wilcoxon(differences[differences != 0], method=PermutationMethod()).pvalue
    assert signed_rank_p(differences) == pytest.approx(expected)


def test_holm_s_adjustment():
    np.testing.assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005])), [0.03, 0.06, 0.06, 0.02])


def test_each_pair_of_methods_is_tested_once_and_equals_have_a_p_value_of_one():
    same = pd.Series([0.1, 0.5, 0.9])
    table = paired_tests(dict.fromkeys(["line-length", "ped", "frugal", "mine"], same))
    pairs = set(map(frozenset, zip(table["method"], table["against"], strict=True)))
    assert len(pairs) == len(table) == 6
    assert (table["p_value"] == 1).all()


def test_folds_test_every_recording_once_and_never_divide_a_person():
    recordings = [recording(f"s{n}", m, patient=f"p{n % 5}") for n in range(7) for m in range(2)]
    folds = make_folds(with_seizures(recordings, [1, 0] * 7), PLAN)
    assert [fold.name for fold in folds] == ["fold1", "fold2", "fold3"]
    assert sorted(r.recording for f in folds for r in f.test) == [r.recording for r in recordings]
    for fold in folds:
        assert not {r.patient for r in fold.training} & {r.patient for r in fold.test}


def test_a_personal_fold_trains_on_the_earlier_half_of_the_seizures():
    listed = [recording("a", number) for number in (4, 0, 3, 1, 2)]
    (fold,) = make_folds(with_seizures(listed, [2, 1, 0, 1, 0]), PLAN)
    assert [r.recording for r in fold.training] == ["a-0", "a-1"]
    assert [r.recording for r in fold.test] == ["a-2", "a-3", "a-4"]


def test_a_copy_of_a_training_seizure_is_not_tested():
    whole, excerpt = recording("a", 1, duration=7200), recording("a", 2, duration=600)
    catalogue = with_seizures([recording("a", 0), whole, excerpt, recording("a", 3)], [1] * 4)
    (fold,) = make_folds(catalogue, PLAN)
    assert (whole in fold.test) == (excerpt in fold.test)
    assert not personal_notes(catalogue, PLAN)


@pytest.mark.parametrize("start", [None, datetime(1985, 1, 1)])
def test_personal_folds_of_unknown_order_and_patients_over_the_limit_are_noted(start):
    listed = [replace(recording(name, n), start=start) for name in "ab" for n in range(2)]
    plan = PLAN.model_copy(update={"personal_patients": 1})
    limit, order = personal_notes(with_seizures(listed, [1] * 4), plan)
    assert "first 1 of 2" in limit
    assert "of 'a' lack start times or overlap" in order


def test_unlabelled_recordings_are_in_no_fold():
    listed = [recording("a", 0), recording("b", 0), replace(recording("c", 0), labelled=False)]
    folds = make_folds(with_seizures(listed, [1, 1, 0]), PLAN)
    assert {r.subject for fold in folds for r in fold.training + fold.test} == {"a", "b"}


@pytest.mark.parametrize(("jobs", "stored"), [(1, ["mine"]), (2, ["line-length", "mine"])])
def test_features_are_always_stored_for_a_users_method_and_for_several_jobs(jobs, stored, tmp_path):
    (file := tmp_path / "mine.py").write_text("features = abs")
    given = BenchmarkSettings(methods=[], custom=str(file), jobs=jobs, store_features=False)
    assert list(STUDY.families(given, CONTEXT)) == [f"benchmark-{name}" for name in stored]
