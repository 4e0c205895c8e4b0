"""Generated copies of the public data sets, from the download to the results."""

import json
import shutil

import pandas as pd
import pytest

from ictalflow.datasets.public.copies import walk
from support.mirrors import bonn_mirror, chbmit_mirror, tusz_tree, vepiset_mirror
from support.server import serve
from support.workflow import ictalflow, pending, run

SMALL = {"compressed": {"ratios": [0.2], "matrices": 1, "multichannel": {"recovered_s": 3}}}


def from_mirror(name, address, digests=None, **settings):
    download = {"mirrors": [address], "digests": digests or {}, "backoff_s": 0}
    datasets = {name: {"download": download, **settings}}
    return {"datasets": datasets, "studies": SMALL, "run_studies": ["compressed"]}


def stored_events(folder, name):
    events = pd.read_parquet(folder / "results" / name / "events.parquet")
    return {row.recording: [(row.onset, row.onset + row.duration)] for row in events.itertuples()}


def seizures_of(mirror):
    return {name: events for name, events in mirror.events.items() if events}


def check_table_8(folder, name):
    """The generated seizures are four times the background, so misplaced labels would show."""
    table = pd.read_csv(folder / "results" / name / "compressed/tables/table8.csv", index_col=0)
    assert table.loc["auc of the training subjects", "ratio 0.2"] > 0.95
    assert table.loc["specificity", "ratio 0.2"] > 0.9
    assert table.loc["sensitivity", "ratio 0.2"] > 0.6


def test_bonn_is_downloaded_through_passing_faults_and_then_never_again(tmp_path):
    mirror = bonn_mirror(tmp_path / "mirror", signals=2)
    with serve(mirror.folder) as server:
        server.fail("s.zip", 429, "corrupt", "cut")
        config = from_mirror("bonn", server.url, mirror.digests, subjects=["A", "E"])
        output = run(tmp_path, config, "download")
    assert "fetching s.zip, about 640 kB" in output
    assert [path.name for path in walk(tmp_path / "cache")] == ["s.zip", "z.zip"]
    assert (tmp_path / "cache/bonn/s.zip").read_bytes() == (mirror.folder / "s.zip").read_bytes()
    jobs = pending(tmp_path, {**config, "out": "other results"})
    assert (jobs["download_subject"], jobs["catalogue_subject"]) == (0, 2)


def test_a_failed_download_ends_with_status_2_and_the_remedy(tmp_path):
    with serve(tmp_path / "mirror") as server:
        server.fail_always("page")
        output = run(tmp_path, from_mirror("bonn", server.url, subjects=["E"]), status=2)
    assert "a web page instead of the file" in output
    assert "--dataset bonn=PATH" in output
    assert walk(tmp_path / "cache") == []


def test_a_chbmit_mirror_goes_from_download_to_table_8(tmp_path):
    cases = ["chb02", "chb12", "chb17"]
    mirror = chbmit_mirror(tmp_path / "mirror", cases, seconds=30)
    with serve(mirror.folder) as server:
        server.fail("chb02/chb02_16+.edf", "cut", 503)
        config = from_mirror("chbmit", server.url, mirror.digests, subjects=cases)
        run(tmp_path, config)
    assert stored_events(tmp_path, "chbmit") == seizures_of(mirror)
    check_table_8(tmp_path, "chbmit")


def test_vepiset_has_a_dry_run_before_its_patients_are_known_and_then_a_report(tmp_path):
    mirror = vepiset_mirror(tmp_path / "mirror", patients=2, seconds=33)
    with serve(mirror.folder) as server:
        config = from_mirror("vepiset", server.url) | {"run_studies": ["spikes"]}
        jobs = pending(tmp_path, config)
        assert (jobs["download_dataset"], jobs["count_spikes"]) == (1, 0)
        assert not server.requests
        run(tmp_path, config)
    events = pd.read_parquet(tmp_path / "results/vepiset/events.parquet")
    assert len(events) == sum(map(len, mirror.events.values()))
    assert "vEpiSet" in (tmp_path / "results/report/index.html").read_text()
    assert not pending(tmp_path, config)


@pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")
def test_a_tusz_tree_goes_from_rsync_to_table_8(tmp_path):
    mirror = tusz_tree(tmp_path / "la copie é", seconds=30)
    run(tmp_path, from_mirror("tusz", str(mirror.folder)))
    assert stored_events(tmp_path, "tusz") == seizures_of(mirror)
    check_table_8(tmp_path, "tusz")


def test_inspect_finds_the_198_seizures_of_chbmit(real_data, tmp_path):
    output = ictalflow("inspect", real_data / "chbmit-annotations", "--json", cwd=tmp_path)
    found = json.loads(output)
    assert (found["format"], len(found["events"])) == ("chbmit", 198)
    assert len({event["recording"] for event in found["events"]}) == 141
    assert sum(event["duration"] for event in found["events"]) == 11611
