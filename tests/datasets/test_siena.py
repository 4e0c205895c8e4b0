import csv
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.public import siena
from ictalflow.datasets.public.siena import parse_list
from ictalflow.errors import InputError
from support.edf import write_edf
from support.mirrors import write_checksums
from support.public import faults, intervals, messages, read_all
from support.server import serve


def entry(name, registration, start, end):
    given = f"Registration start time:{registration}\n" if registration else ""
    times = f"Seizure start time: {start}\nSeizure end time: {end}\n"
    return f"Seizure n 1\nFile name: {name}.edf\n{given}{times}\n"


def patient(root, name, header, text, seconds=200):
    if header:
        start = datetime.strptime(f"2016 {header}", "%Y %H.%M.%S")
        path = root / name[:4] / f"{name}.edf"
        write_edf(path, ["EEG Fp1", "EEG O1", "EKG EKG"], rate=8, seconds=seconds, start=start)
    (root / name[:4]).mkdir(exist_ok=True)
    (root / name[:4] / f"Seizures-list-{name[:4]}.txt").write_text(f"Channel 5: 1\n\n{text}")
    return read_all(siena, root)


def test_the_real_list_agrees_with_the_excerpts_cut_from_it(real_data):
    catalogue = read_all(siena, real_data / "siena-annotations")
    assert (len(catalogue.events), faults(catalogue)) == (5, "")
    assert catalogue.intervals("PN00-3") == [(765, 825)]
    assert "19.29.29, is a known slip" in messages(catalogue)
    with (real_data / "siena-excerpts/sourcedata/excerpts.tsv").open() as stream:
        rows = [r for r in csv.DictReader(stream, delimiter="\t") if r["source"][:4] == "PN00"]
    cuts = {(row["source"][:-4], float(row["source_start_s"])) for row in rows}
    onsets = {cut for cut in cuts if cut[1]}
    assert onsets
    assert onsets <= {(event.recording, event.onset) for event in catalogue.events}


@pytest.mark.parametrize(
    ("name", "listed", "note"),
    [
        ("PN06-1", ("PNO6-1", "16.49.25", "16.50.25", "16.51.25"), "read as PN06-1.edf"),
        ("PN11-1", ("PN11-", "16.49.25", "16.50.25", "16.51.25"), "read as PN11-1.edf"),
        ("PN10-7.8.9", ("PN10-7.8.9", "1 6.49.25", "16:50.25", "16:51:25"), "read as 16.49.25"),
        ("PN10-2", ("PN10-2", "16.49.25", "16.50.25", "16.51.25 opure 16.51.00"), "opure"),
        ("PN10-3", ("PN10-3", "16.49.25", "16.50.25 (CLINICAL); 16.50.31", "16.51.25"), "CLIN"),
        ("PN12-1.2", ("PN12-1.2", None, "16.50.25", "16.51.25"), "gives no start"),
        ("PN05-3", ("PN05-3", "16.49.35", "16.50.25", "16.51.25"), "header's 16.49.25 is used"),
    ],
)
def test_each_fault_of_the_lists_is_corrected_and_reported(tmp_path, name, listed, note):
    catalogue = patient(tmp_path, name, "16.49.25", entry(*listed))
    assert (faults(catalogue), intervals(catalogue)) == ("", {name: [(60, 120)]})
    assert note in messages(catalogue)
    assert catalogue.recordings[0].channels == ("Fp1", "O1")


@pytest.mark.parametrize("header", ["19.17.45", None])
def test_pn14_3_is_placed_by_its_true_start_with_or_without_its_file(tmp_path, header):
    text = entry("PN14-3", "16.17.45", "21.10.05", "21.10.46")
    assert patient(tmp_path, "PN14-3", header, text, 7000).intervals("PN14-3") == [(6740, 6781)]


def test_pn01_names_its_file_once_and_passes_midnight(tmp_path):
    text = (
        "File name: PN01.edf\nRegistration start time: 23:59:00\nRegistration end time: 00:02:20\n"
        "Seizure n 1\nStart time: 23:59:50\nEnd time: 00:00:10\n"
        "Seizure n 2\nStart time: 00:01:00\nEnd time: 00:01:30\n"
    )
    catalogue = patient(tmp_path, "PN01-1", "23.59.00", text)
    assert intervals(catalogue) == {"PN01-1": [(50, 70), (120, 150)]}


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("10.01.00", "10.09.00", "ends at 540 s, but"),
        ("10.01.00", "10.00.30", "before its onset"),
        ("09.59.00", "10.00.30", "ends at 86430 s"),
        ("10.01", "10.02.00", "line 6: '10.01' is not a clock time"),
        ("10.01.00 PM", "10.02.00", "not a clock time"),
        ("10.01.00", "10.02.00\nSeizure n 2", "2 seizures are numbered and 1 have times"),
    ],
)
def test_an_impossible_time_is_refused(tmp_path, start, end, cause):
    catalogue = patient(tmp_path, "PN00-1", "10.00.00", entry("PN00-1", "10.00.00", start, end))
    assert cause in messages(catalogue, "invalid")
    assert catalogue.events == ()


def test_a_patient_is_downloaded_by_the_names_in_the_checksums(tmp_path):
    text = entry("PN10-4.5.6", "10.00.00", "10.01.00", "10.02.00")
    patient(tmp_path / "mirror", "PN10-4.5.6", "10.00.00", text)
    digests = write_checksums(tmp_path / "mirror")
    with serve(tmp_path / "mirror") as server:
        settings = DownloadSettings(mirrors=server.url, digests=digests)
        siena.FORMAT.remote.fetch(tmp_path / "cache", ["PN10"], settings)
    assert intervals(read_all(siena, tmp_path / "cache")) == {"PN10-4.5.6": [(60, 120)]}


def test_the_files_of_a_mirror_that_differs_are_fetched_again_without_its_digest(tmp_path):
    for mirror, pinned in (("other", True), ("published", False)):
        (path := tmp_path / mirror / "PN00/PN00-1.edf").parent.mkdir(parents=True)
        path.write_text(mirror)
        digests = write_checksums(tmp_path / mirror)
        own = DownloadSettings(mirrors=str(tmp_path / mirror), digests=digests if pinned else {})
        siena.FORMAT.remote.fetch(tmp_path / "cache", ["PN00"], own)
        assert (tmp_path / "cache/PN00/PN00-1.edf").read_text() == mirror


def test_a_list_of_checksums_that_makes_no_sense_is_not_kept(tmp_path):
    (tmp_path / "SHA256SUMS.txt").write_text("Down for maintenance")
    with pytest.raises(InputError, match="line 1 is not a digest"):
        siena.FORMAT.remote.fetch(tmp_path / "cache", [], DownloadSettings(mirrors=str(tmp_path)))
    assert not (tmp_path / "cache/SHA256SUMS.txt").exists()


@given(
    st.lists(st.tuples(st.times(), st.times()), min_size=1), st.text(".:", min_size=2, max_size=2)
)
def test_clock_times_are_read_with_dots_colons_or_both(seizures, marks):
    def written(time):
        return f"{time.hour}{marks[0]}{time:%M}{marks[1]}{time:%S}"

    def seconds(time):
        return time.hour * 3600 + time.minute * 60 + time.second

    text = "".join(entry("PN03-1", None, written(a), written(b)) for a, b in seizures)
    found, remarks = parse_list(text)
    assert [(s.start_s, s.end_s) for s in found] == [(seconds(a), seconds(b)) for a, b in seizures]
    assert remarks == []


def days_and_clocks(root, clocks, absent=()):
    """Write files of 200 s whose headers share one date, and return when each is taken to start."""
    text = "".join(entry(name, at, f"{at[:6]}10", f"{at[:6]}20") for name, at in clocks.items())
    for name, at in clocks.items():
        catalogue = patient(root, name, None if name in absent else at, text)
    return {r.recording: f"{r.start:%d %H.%M}" for r in catalogue.recordings}


PN00 = {"PN00-1": "19.39.00", "PN00-2": "02.18.00", "PN00-3": "18.15.00", "PN00-4": "20.51.00"}


def test_recordings_follow_their_numbers_although_the_headers_share_a_date(tmp_path):
    assert list(days_and_clocks(tmp_path, PN00).values()) == [
        *("01 19.39", "02 02.18", "02 18.15", "02 20.51")
    ]
    assert "may be whole days longer" in messages(read_all(siena, tmp_path))


def test_an_absent_recording_still_parts_its_neighbours(tmp_path):
    starts = days_and_clocks(tmp_path, PN00, absent=("PN00-2", "PN00-3"))
    assert starts == {"PN00-1": "01 19.39", "PN00-4": "02 20.51"}


def test_the_tenth_recording_is_the_last_and_none_overlap(tmp_path):
    clocks = {"PN10-2": "09.30.00", "PN10-7.8.9": "09.31.00", "PN10-10": "09.40.00"}
    assert list(days_and_clocks(tmp_path, clocks).items()) == [
        *(("PN10-2", "01 09.30"), ("PN10-7.8.9", "02 09.31"), ("PN10-10", "02 09.40"))
    ]
