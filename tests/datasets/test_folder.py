import sys

import pytest

from ictalflow.datasets.catalogue_store import read_catalogue, write_catalogue
from ictalflow.datasets.files import cataloguing
from ictalflow.datasets.layouts import folder
from ictalflow.datasets.settings import ReadingSettings
from ictalflow.errors import InputError
from support.edf import write_edf
from support.ward import messages, read_all, spans

HEADER = "file,onset,duration,label\n"
EVENTS_HEADER = "onset\tduration\teventType\n"


@pytest.fixture
def ward(tmp_path):
    for name in ("p1/a.edf", "p1/day 2/b.EDF", "p2/c.bdf"):
        write_edf(tmp_path / "ward" / name)
    return tmp_path / "ward"


def labelled(catalogue):
    return [recording.recording for recording in catalogue.recordings if recording.labelled]


def digests(ward, rows):
    (ward / "annotations.csv").write_text(HEADER + rows)
    return {name: files.digest for name, files in folder.scan(ward, ReadingSettings()).items()}


def test_each_sub_folder_is_a_patient_and_clutter_is_not(ward):
    (ward / "p1" / "._a.edf").write_bytes(b"\x00\x05")
    (ward / "p1" / "loop").symlink_to(ward)
    (ward / "letters").mkdir()
    (ward / "p2" / "old.edf.gz").touch()
    catalogue = read_all(ward)
    assert folder.detect(ward)
    assert not folder.detect(ward / "letters")
    assert [(r.subject, r.recording) for r in catalogue.recordings] == [
        ("p1", "p1/a"),
        ("p1", "p1/day 2/b.EDF"),
        ("p2", "p2/c.bdf"),
    ]
    assert any(problem.file.endswith("old.edf.gz") for problem in catalogue.problems)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_text_is_refused(ward):
    write_edf(ward / "p1" / "\udce9.edf")
    with pytest.raises(InputError, match=r"xe9\.edf: this path is not valid UTF-8"):
        read_all(ward)


@pytest.mark.parametrize("name", ["M\udcfc.mat", "M\udcfcller_labels.csv"])
def test_the_note_on_an_unread_file_whose_name_is_not_utf8_can_be_stored(ward, tmp_path, name):
    (ward / "p1" / name).touch()
    write_catalogue(tmp_path / "catalogue.json", read_all(ward))
    notes = read_catalogue(tmp_path / "catalogue.json").problems
    assert sum("M\\xfc" in note.file for note in notes) == 1


def test_a_recording_with_no_source_of_labels_is_unlabelled(ward):
    write_edf(ward / "p2" / "d.edf", annotations=[(1, 0, "Eyes closed")])
    (ward / "p1" / "a_events.tsv").write_text(EVENTS_HEADER)
    assert labelled(read_all(ward)) == ["p1/a"]


@pytest.mark.parametrize(
    ("unlisted", "count"), [("unlabelled", 1), ("auto", 2), ("seizure_free", 3)]
)
def test_a_sheet_speaks_for_the_patients_that_it_names(ward, unlisted, count):
    (ward / "annotations.csv").write_text(HEADER + "a,1,2,sz")
    expected = ["p1/a", "p1/day 2/b.EDF", "p2/c.bdf"][:count]
    assert labelled(read_all(ward, unlisted_files=unlisted)) == expected


def test_labels_not_understood_are_listed_and_make_nobody_seizure_free(ward):
    (ward / "annotations.csv").write_text(HEADER + "a,1,2,fit\na,4,2,fit\nc,,,none")
    catalogue = read_all(ward)
    assert (labelled(catalogue), catalogue.events) == (["p2/c.bdf"], ())
    assert any("'fit' (2)" in note for note in messages(catalogue, "note"))
    assert len(read_all(ward, labels={"seizure": ["Fit"]}).events) == 2


@pytest.mark.parametrize("unlisted", ["auto", "seizure_free"])
def test_what_may_be_a_seizure_is_not_background(ward, unlisted):
    (ward / "annotations.csv").write_text(HEADER + "a,1,2,sz\na,7,2,possible seizure\nc,,,none")
    write_edf(ward / "p1" / "day 2" / "b.EDF", annotations=[(5, 0, "pt having seizure")])
    stops = messages(read_all(ward, unlisted_files=unlisted), "invalid")
    assert sum("may mark a seizure" in message for message in stops) == 2
    catalogue = read_all(ward, unlisted_files=unlisted, unclear_labels="unlabelled")
    assert (labelled(catalogue), spans(catalogue)) == (["p2/c.bdf"], [("p1/a", 1, 2, "seizure")])
    assert sum("may mark a seizure" in note for note in messages(catalogue, "note")) == 2
    named = {"ignore": ["possible seizure", "pt having seizure"]}
    assert len(labelled(read_all(ward, labels=named))) == 3


def test_a_remark_within_a_seizure_or_overruled_by_the_sheet_raises_no_doubt(ward):
    (ward / "annotations.csv").write_text(HEADER + "a,1,4,sz\na,2,,seizure spreads\nb,,,none")
    for name in ("a.edf", "day 2/b.EDF"):
        write_edf(ward / "p1" / name, annotations=[(8, 0, "seizure button")])
    assert labelled(read_all(ward)) == ["p1/a", "p1/day 2/b.EDF"]


@pytest.mark.parametrize("row", ["b,,,not reviewed", "b,1,2,type A", "b,,,,3 seizures to be timed"])
def test_a_row_that_is_not_understood_does_not_make_its_file_seizure_free(ward, row):
    (ward / "annotations.csv").write_text(f"file,onset,duration,label,comment\na,1,2,sz\n{row}")
    assert labelled(read_all(ward)) == ["p1/a"]
    assert len(labelled(read_all(ward, labels={"ignore": row.split(",")[-1]}))) == 2


def test_a_table_that_is_not_read_is_named(ward):
    (ward / "annotations.csv").write_text(HEADER)
    (ward / "p1" / "a_events.tsv").write_text(EVENTS_HEADER)
    unread = {ward / "p2" / "c_events.csv", ward / "more seizures.tsv"}
    for path in unread:
        path.touch()
    noted = {p.file for p in read_all(ward).problems if p.message.startswith("it is not read")}
    assert noted == set(map(str, unread))


def test_a_name_in_the_header_is_struck_from_the_sheet_whatever_its_accents(ward):
    write_edf(ward / "p1" / "a.edf", patient="0451 F X Ada_Quillon")
    (ward / "annotations.csv").write_text(HEADER + "a,1,2,Quillón had a fit", encoding="utf-8")
    text = str(read_all(ward).to_json())
    assert "*** had a fit" in text
    assert "Quill" not in text


def test_a_seizure_in_several_sources_counts_once(ward):
    marks = [(1.5, 0, "Seizure onset"), (3, 0, "Seizure end"), (2, 0, "spike"), (7, 1, "sz")]
    write_edf(ward / "p1" / "a.edf", annotations=marks)
    (ward / "p1" / "a_events.tsv").write_text(EVENTS_HEADER + "1\t3\tsz\n")
    (ward / "annotations.csv").write_text(HEADER + "a,1,3,sz")
    catalogue = read_all(ward)
    assert [span[1:3] for span in spans(catalogue)] == [(1, 3), (2, 0), (7, 1)]
    assert [recording.spikes_marked for recording in catalogue.recordings] == [True, True, False]
    assert spans(read_all(ward, label_sources="recording"))[0][1:3] == (1.5, 1.5)


def test_a_seizure_marked_without_an_end_is_refused(ward):
    write_edf(ward / "p1" / "a.edf", annotations=[(2, 0, "Seizure")])
    assert "has no length" in messages(read_all(ward), "invalid")[0]
    (ward / "annotations.csv").write_text(HEADER + "a,3,4,sz")
    catalogue = read_all(ward)
    assert (spans(catalogue), messages(catalogue, "invalid")) == ([("p1/a", 3, 4, "seizure")], [])


def test_a_name_in_the_header_is_struck_from_annotations(ward):
    marks = [(1, 0, "Mrs QUILLON awake"), (2, 1, "seizure")]
    write_edf(ward / "p1" / "a.edf", patient="0451 F 02-MAY-1951 Ada_Quillon", annotations=marks)
    text = str(read_all(ward).to_json()).lower()
    assert "mrs *** awake" in text
    assert "quillon" not in text


def test_events_without_their_signal_file_are_listed_and_reported(ward):
    (ward / "p2" / "gone_events.tsv").write_text(EVENTS_HEADER + "1\t3\tsz\n")
    (ward / "annotations.csv").write_text(HEADER + "lost.edf,5,2,sz")
    catalogue = read_all(ward)
    assert spans(catalogue) == [("lost", 5, 2, "seizure"), ("p2/gone", 1, 3, "seizure")]
    assert "absent" in messages(catalogue, "unreadable")[0]


def test_a_row_changes_only_its_own_patients_digest(ward):
    before = digests(ward, "c,1,2,sz\n")
    after = digests(ward, "a,1,2,sz\n\nc,1,2,sz\n")
    assert (before["p1"] != after["p1"], before["p2"] == after["p2"]) == (True, True)
    assert digests(ward, "c,1,3,sz\n")["p2"] != before["p2"]
    assert digests(ward, "p1/nope,1,2,sz\nc,1,2,sz\n")["p2"] == before["p2"]


@pytest.mark.parametrize("name", ["p1/seizures.csv", "new_labels.csv", "p1/raw.mat"])
def test_a_new_file_that_is_not_read_is_noted_and_changes_no_digest(ward, name):
    before = digests(ward, "")
    (ward / name).write_text("file,onset,duration\n")
    assert digests(ward, "") == before
    (note,) = folder.notes(ward, ["p1"], ReadingSettings())
    assert note.file == str(ward / name)
    assert note in folder.read(ward, "p1", ReadingSettings()).problems


def test_a_row_that_could_be_anyones_is_refused_for_everyone(ward):
    before, after = digests(ward, ""), digests(ward, "nope,1,2,sz\n")
    for subject in before:
        assert before[subject] != after[subject]
        assert "no file" in messages(folder.read(ward, subject, ReadingSettings()), "invalid")[0]


def test_only_the_patient_that_is_read_has_files_opened(ward, monkeypatch):
    opened, read_header = set(), cataloguing.edf.read_header
    monkeypatch.setattr(
        cataloguing.edf, "read_header", lambda p: opened.add(p.name) or read_header(p)
    )
    digests(ward, "a,1,2,sz\n")
    assert opened == set()
    folder.read(ward, "p2", ReadingSettings())
    assert opened == {"c.bdf"}


def test_reading_again_sees_a_new_file_and_an_edited_sheet(ward):
    digests(ward, "c,1,2,sz\n")
    write_edf(ward / "p2" / "d.edf")
    assert len(folder.read(ward, "p2", ReadingSettings()).recordings) == 2
    (ward / "annotations.csv").write_text(HEADER + "d,1,2.5,sz")
    assert spans(folder.read(ward, "p2", ReadingSettings())) == [("p2/d", 1, 2.5, "seizure")]


def test_files_with_no_sub_folder_are_one_patient_unless_the_sheet_says(tmp_path):
    for name in "abc":
        write_edf(tmp_path / f"{name}.edf")
    assert list(folder.scan(tmp_path, ReadingSettings())) == [tmp_path.name]
    (tmp_path / "annotations.csv").write_text(f"patient,{HEADER}../7,a,1,2,sz\nx,b,,,\nX,c,3,4,sz")
    assert [(r.subject, r.recording) for r in read_all(tmp_path).recordings] == [
        ("_7", "a"),
        ("x", "b"),
        ("x", "c"),
    ]


def test_one_file_is_a_data_set_with_its_own_rows_of_the_sheet(ward):
    (ward / "p1" / "annotations.csv").write_text(HEADER + "a,1,2,sz\nb,3,4,sz")
    assert folder.detect(ward / "p1" / "a.edf")
    catalogue = read_all(ward / "p1" / "a.edf")
    assert (spans(catalogue), catalogue.problems) == ([("a", 1, 2, "seizure")], ())
