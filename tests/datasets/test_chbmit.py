import shutil
from datetime import datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.public import chbmit
from ictalflow.datasets.public.chbmit import parse_summary, read_summary
from ictalflow.datasets.source import open_source
from ictalflow.errors import InputError
from ictalflow.signals.montage import pick_channels
from support.edf import write_edf
from support.look_alike import File, LookAlike
from support.mirrors import CHBMIT_CHANNELS, chbmit_mirror
from support.public import faults, intervals, messages, read_all
from support.server import serve

ENTRY = (
    "File Name: chb01_03.edf\nNumber of Seizures in File: 1\n"
    "Seizure Start Time: 2 seconds\nSeizure End Time: 8 seconds\n"
)


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    return chbmit_mirror(tmp_path_factory.mktemp("chbmit"), seconds=9)


def case_with(folder, summary):
    write_edf(folder / "chb01_03.edf", ["FP1-F7"])
    (folder / "chb01-summary.txt").write_text(summary)
    return read_all(chbmit, folder)


def test_the_real_summaries_give_198_seizures_in_141_files(real_data):
    root = real_data / "chbmit-annotations"
    catalogue = read_all(chbmit, root)
    assert (catalogue.recordings, faults(catalogue)) == ((), "")
    assert len(catalogue.events) == 198
    assert sum(event.duration for event in catalogue.events) == 11611
    listed = (root / "RECORDS-WITH-SEIZURES").read_text().replace("chb07_18", "chb07_19").split()
    assert {f"{e.subject}/{e.recording}.edf" for e in catalogue.events} == set(listed)
    assert messages(catalogue).count("the signal file is absent") == 141
    assert "reportedly 2404 s" in messages(catalogue)


def test_the_real_clock_times_pass_midnight(real_data):
    summaries = (real_data / "chbmit-annotations").glob("*/*-summary.txt")
    files = {file.name: file for path in summaries for file in read_summary(path)}
    assert (files["chb01_03"].start_s, files["chb01_03"].duration) == (49384, 3600)
    assert max(file.end_s or 0 for file in files.values()) // 3600 == 27
    assert all(end <= (file.duration or end) for file in files.values() for _, end in file.seizures)


def test_the_look_alike_has_the_real_files_and_is_read_as_simulated(real_data, tmp_path):
    root = real_data / "chbmit-annotations"
    look_alike = LookAlike(root)
    files = {name: file for name, file in look_alike.files.items() if isinstance(file, File)}
    assert set(files) == set((root / "RECORDS").read_text().split())
    assert sum(len(file.seizures) for file in files.values()) == 198
    assert sum(file.seconds for file in files.values()) / 3600 == pytest.approx(983, abs=1)
    for name in ("chb12/chb12-summary.txt", "chb12/chb12_27.edf", "chb12/chb12_33.edf"):
        (tmp_path / name.removeprefix("chb12/")).write_bytes(look_alike.content(name))
    referential, bipolar = (catalogue := read_all(chbmit, tmp_path)).recordings
    assert catalogue.simulated
    assert ("F7" in referential.channels, "F7-T7" in bipolar.channels) == (True, True)


def test_the_real_list_of_checksums_passes_the_built_in_digest(real_data, tmp_path):
    settings = DownloadSettings(mirrors=str(real_data / "chbmit-annotations"))
    with pytest.raises(InputError, match=r"chb16_01\.edf could not be downloaded"):
        chbmit.FORMAT.remote.fetch(tmp_path, ["chb16"], settings)
    assert len(read_all(chbmit, tmp_path).events) == 10


def test_a_real_cut_reads_as_in_mne(real_data, tmp_path):
    path = shutil.copy(real_data / "chbmit-excerpts/chb01_03_0s.edf", tmp_path / "chb01_03.edf")
    (tmp_path / "chb01-summary.txt").write_text(ENTRY)
    (recording,) = read_all(chbmit, tmp_path).recordings
    raw = mne.io.read_raw_edf(path, verbose="error")
    data = open_source(recording).read(recording.channels, 0, recording.n_samples)
    np.testing.assert_allclose(data, raw.get_data()[:22] * 1e6, atol=1e-9)


def test_every_trap_of_the_mirror_is_read(mirror):
    catalogue = read_all(chbmit, mirror.folder)
    assert (faults(catalogue), intervals(catalogue)) == ("", mirror.events)
    by_name = {recording.recording: recording for recording in catalogue.recordings}
    assert all(recording.labelled for recording in catalogue.recordings)
    assert by_name["chb21_19"].patient == "chb01"
    assert by_name["chb01_01"].start == datetime(2076, 11, 6, 23, 59, 30)
    assert [name for name in by_name if "chb17" in name] == ["chb17b_63", "chb17a_03"]
    for recording in catalogue.recordings:
        assert not pick_channels(recording.channels, CHBMIT_CHANNELS[:18]).missing
    assert "omits 'chb24_02'" in messages(catalogue)


def test_a_case_is_downloaded_alone_with_its_plus_sign(mirror, tmp_path):
    with serve(mirror.folder) as server:
        settings = DownloadSettings(mirrors=server.url, digests=mirror.digests, backoff_s=0)
        server.fail("SHA256SUMS.txt", 429)
        server.fail("chb02/chb02_16+.edf", "cut", 503)
        chbmit.FORMAT.remote.fetch(tmp_path, ["chb02"], settings)
    # The server is gone, and is not needed again.
    chbmit.FORMAT.remote.fetch(tmp_path, ["chb02"], settings)
    assert intervals(read_all(chbmit, tmp_path)) == {"chb02_16": [(3, 6)], "chb02_16+": [(3, 6)]}


@pytest.mark.parametrize(
    ("subject", "own_digests", "cause"),
    [
        ("chb1", True, "Did you mean"),
        ("chb03", True, "lists no file of chb03"),
        ("chb01", False, "not the expected f1698efe"),
    ],
)
def test_a_download_that_cannot_work_says_why(mirror, tmp_path, subject, own_digests, cause):
    digests = mirror.digests if own_digests else {}
    settings = DownloadSettings(mirrors=str(mirror.folder), digests=digests, retries=0)
    with pytest.raises(InputError, match=cause):
        chbmit.FORMAT.remote.fetch(tmp_path, [subject], settings)


def test_a_file_that_the_summary_omits_is_unlabelled_and_a_stray_is_reported(tmp_path):
    write_edf(tmp_path / "chb01_04.edf")
    write_edf(tmp_path / "chb01_04 filtered.edf")
    catalogue = case_with(tmp_path, ENTRY)
    assert [recording.labelled for recording in catalogue.recordings] == [True, False]
    assert "left out 'chb01_04 filtered.edf'" in messages(catalogue)


def test_a_second_copy_is_left_out_unless_it_differs(tmp_path):
    write_edf(tmp_path / "old/chb01_03.edf", ["FP1-F7"])
    catalogue = case_with(tmp_path, ENTRY)
    assert (len(catalogue.recordings), faults(catalogue)) == (1, "")
    write_edf(tmp_path / "old/chb01_03.edf", ["FP1-F7"], seed=1)
    assert "which has the same name" in faults(read_all(chbmit, tmp_path))


def test_the_timeline_goes_on_from_2084_to_2085(tmp_path):
    write_edf(tmp_path / "chb01_01.edf", start=datetime(2084, 12, 31, 23, 59))
    write_edf(tmp_path / "chb01_02.edf", start=datetime(2085, 1, 1, 0, 1))
    first, second = read_all(chbmit, tmp_path).recordings
    assert (second.start - first.start).total_seconds() == 120


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("File: 1", "File: 2", "line 1: chb01_03 is said to have 2 seizures"),
        ("8 seconds", "8 minutes", "line 4: '8 minutes' is not a number of seconds"),
        ("8 seconds", "80 seconds", "ends at 80 s, but"),
        ("8 seconds", "1 seconds", "before its onset"),
        ("End", "Start", "line 4: 'seizure start time' is not expected"),
        (ENTRY, ENTRY * 2, "listed twice"),
        (ENTRY, "<html>", "no line starts with"),
    ],
)
def test_a_faulty_summary_is_refused_with_its_line(tmp_path, old, new, cause):
    catalogue = case_with(tmp_path, ENTRY.replace(old, new))
    assert cause in messages(catalogue, "invalid")
    assert catalogue.events == ()


@given(
    st.lists(st.lists(st.tuples(st.integers(0, 14400), st.integers(0, 14400))), min_size=1),
    st.booleans(),
    st.sampled_from([" ", "   ", "\t"]),
)
def test_summaries_round_trip(files, numbered, space):
    text = "Channel 1: FP1-F7\n"
    for index, seizures in enumerate(files):
        text += f"File Name: chb01_{index:02}.edf\nNumber of Seizures in File: {len(seizures)}\n"
        for number, (onset, end) in enumerate(seizures, 1):
            which = f"Seizure {number}" if numbered else "Seizure"
            text += f"{which} Start Time: {onset} seconds\n{which} End Time: {end} seconds\n"
    assert [list(file.seizures) for file in parse_summary(text.replace(" ", space))] == files


@given(st.integers(0, len(ENTRY)))
def test_a_summary_cut_short_never_loses_a_seizure_silently(length):
    try:
        (file,) = parse_summary(ENTRY[:length])
    except ValueError:
        return
    assert file.seizures == ((2, 8),)
