import math

import pytest

from ictalflow.evaluation.events import Counts, Tally, mean_over_subjects, score_recording


@pytest.mark.parametrize(
    ("detected", "true", "false", "latencies"),
    [
        ([], 0, 0, ()),
        ([(1005, 1020)], 1, 0, (5,)),
        ([(960, 970)], 0, 1, ()),
        ([(960, 971)], 1, 0, (-30,)),
        ([(1109, 1120)], 1, 0, (109,)),
        ([(1110, 1120)], 0, 1, ()),
        ([(930, 940), (1005, 1020)], 1, 0, (5,)),
        ([(0, 10), (99, 110)], 0, 1, ()),
        ([(0, 10), (100, 110)], 0, 2, ()),
        ([(2000, 2601)], 0, 3, ()),
        ([(910, 920), (900, 1010)], 1, 0, (-30,)),
    ],
)
def test_events_are_counted_by_szcores_rules(detected, true, false, latencies):
    tally = score_recording([(1000, 1050)], detected, 3600)
    assert tally.event == Counts(true, false, 1, 1.0)
    assert tally.latencies_s == latencies


def test_samples_are_seconds_and_events_are_cut_to_the_recording():
    tally = score_recording([(-5, 20), (90, 130)], [(10, 30), (95, 100), (200, 210)], 100)
    assert (tally.sample.true, tally.sample.false, tally.sample.reference) == (15, 10, 30)


def test_counts_are_summed_within_a_subject_and_scores_averaged_over_subjects():
    found = score_recording([(10, 20)], [(10, 20)], 3600)
    missed = score_recording([(10, 20)], [], 3600)
    quiet = score_recording([], [], 3600)
    first = sum([found, found, found, missed], Tally())
    means = mean_over_subjects([first.event, missed.event, quiet.event])
    assert means == pytest.approx(
        {"sensitivity": 0.75 / 2, "precision": 1, "f1": 6 / 7 / 2, "false_alarms_per_day": 0}
    )
    assert first.event.hours == 4
    assert math.isnan(mean_over_subjects([quiet.event])["f1"])


@pytest.mark.parametrize(("events", "duration_s"), [([(5, 4)], 10), ([(math.nan, 4)], 10), ([], 0)])
def test_impossible_times_are_refused(events, duration_s):
    with pytest.raises(ValueError, match="cannot"):
        score_recording(events, [], duration_s)
