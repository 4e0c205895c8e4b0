"""The rows of an annotations sheet or an events file, understood as far as they can be alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ictalflow.datasets.catalogue import Problem
from ictalflow.datasets.columns import TIME_ROLES, Column, find_columns, is_header, missing_column
from ictalflow.datasets.labels import Meaning, meaning_of, squeezed
from ictalflow.datasets.settings import ColumnSettings, ReadingSettings
from ictalflow.datasets.tables import Table, read_table
from ictalflow.datasets.text import listing, quoted
from ictalflow.datasets.times import Time, decimal_mark_of, parse_time
from ictalflow.errors import InputError

_MISSING = frozenset({"", "n/a", "na", "nan", "null", "#n/a", "-", "--", "–", "—"})


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What one row or annotation says. Its repr leaves out where it stands."""

    label: str
    meaning: Meaning | None
    onset: Time | None = None
    end: Time | None = None
    duration: float | None = None
    times: str = "auto"
    file: str = ""
    patient: str = ""
    fault: str = ""
    remark: bool = False
    """Whether it has neither a time nor a label, like a line of text under the table."""
    source: str = field(repr=False)
    place: str = field(repr=False)

    def problem(self, message: str, *, note: bool = False) -> Problem:
        """Return a problem with this entry."""
        return Problem(self.source, f"{self.place}: {message}", "note" if note else "invalid")


@dataclass(frozen=True)
class Entries:
    """All that a source of labels says."""

    rows: tuple[Entry, ...] = ()
    problems: tuple[Problem, ...] = ()


def _decimal_mark(table: Table, columns: Mapping[str, Column]) -> str | None:
    indices = [columns[role].index for role in TIME_ROLES if role in columns]
    cells = [row[index] for _, row in table.rows for index in indices if index < len(row)]
    if shown := decimal_mark_of(cells):
        return shown
    # Spreadsheets separate cells with semicolons where the comma is the decimal mark.
    has_comma, has_point = (any(mark in cell for cell in cells) for mark in ",.")
    if table.separator == ";":
        return None if has_point else ","
    return None if has_comma else "."


def _with_times(
    entry: Entry, cells: Mapping[str, str], columns: Mapping[str, Column], mark: str | None
) -> Entry:
    onset, end, duration = (
        parse_time(cells[role], mark, columns[role].unit_s) if role in cells else None
        for role in TIME_ROLES
    )
    if onset is None:
        raise InputError(f"{quoted(entry.label)} has no onset. Give one, or delete the row.")
    if duration and duration.elapsed_s is None:
        raise InputError(f"{quoted(cells['duration'])} is not a duration. Give seconds or mm:ss.")
    return replace(entry, onset=onset, end=end, duration=duration.elapsed_s if duration else None)


def _entries(
    path: Path, table: Table, columns: Mapping[str, Column], settings: ReadingSettings, sheet: bool
) -> tuple[Entry, ...]:
    mark = settings.decimal_mark or _decimal_mark(table, columns)
    times = columns["onset"].times if settings.times == "auto" else settings.times
    coded = "label" in columns and squeezed(columns["label"].heading) in ("eventtype", "trialtype")
    entries = []
    for number, row in table.rows:
        cells = {
            role: row[column.index]
            for role, column in columns.items()
            if column.index < len(row) and row[column.index].lower() not in _MISSING
        }
        timed = not cells.keys().isdisjoint(TIME_ROLES)
        label = cells.get("label", "n/a")
        meaning = meaning_of(label, settings.labels, coded=coded)
        fault = ""
        if sheet and "label" not in cells:
            if not timed:
                meaning = Meaning("background" if "file" in cells else "ignore")
            elif "label" in columns:
                fault = "it has times but no label. Say what the event is, or delete the row."
            else:
                label, meaning = "seizure", Meaning("seizure")
        if not sheet and len(row) == 1 and len(row[0].split()) > 2 and row[0][0].isdigit():
            fault = "its cells are not separated as the headings are. Put a tab between them."
        if table.separator == "," and len(row) > len(table.headings) and timed:
            fault = (
                f"it has {len(row)} cells under {len(table.headings)} headings. Put quotes round "
                "a cell that holds a comma, and give every column a heading."
            )
        entry = Entry(
            label=label,
            meaning=meaning,
            times=times,
            file=cells.get("file", ""),
            patient=cells.get("patient", ""),
            fault=fault,
            remark=not timed and "label" not in cells,
            source=str(path),
            place=f"row {number}",
        )
        if not fault and meaning and meaning.kind in ("seizure", "spike"):
            try:
                entry = _with_times(entry, cells, columns, mark)
            except InputError as error:
                entry = replace(entry, fault=str(error))
        entries.append(entry)
    return tuple(entries)


def _refused(path: Path, error: InputError) -> Entries:
    return Entries(problems=(Problem(str(path), str(error).removeprefix(f"{path}: "), "invalid"),))


def read_events_file(path: Path, settings: ReadingSettings) -> Entries:
    """Read a BIDS or SzCORE `*_events.tsv`. A fault is a Problem or an Entry's `fault`."""
    usual = ColumnSettings()
    needed = "the columns onset, duration, and eventType or trial_type."
    try:
        table = read_table(path, lambda cells: is_header(cells, usual), needed)
        columns = find_columns(table.headings, usual)
    except InputError as error:
        return _refused(path, error)
    return Entries(_entries(path, table, columns, settings, sheet=False))


def read_sheet(path: Path, settings: ReadingSettings, *, needs_file: bool = True) -> Entries:
    """Read an annotations sheet. A fault is a Problem or an Entry's `fault`."""
    needed = (
        "columns for file, onset, end or duration, and label. Name other headings under "
        "`columns:` in the config."
    )
    try:
        if path.suffix.lower() in (".xls", ".ods", ".numbers"):
            raise InputError("this kind of workbook cannot be read. Save it as xlsx or CSV.")
        table = read_table(path, lambda cells: is_header(cells, settings.columns), needed)
        columns = find_columns(table.headings, settings.columns)
        if needs_file and "file" not in columns:
            raise missing_column("file", table.headings)
    except InputError as error:
        return _refused(path, error)
    problems = []
    if "label" not in columns:
        used = {column.index for column in columns.values()}
        others = [name for index, name in enumerate(table.headings) if name and index not in used]
        message = "it has no column of labels, so every row with times is taken as a seizure."
        if others:
            message += (
                f" If one of {listing(others)} holds labels, name it with "
                "`columns: {label: ...}` in the config."
            )
        problems.append(Problem(str(path), message))
    return Entries(_entries(path, table, columns, settings, sheet=True), tuple(problems))
