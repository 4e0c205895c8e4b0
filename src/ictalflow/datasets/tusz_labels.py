"""TUSZ's label files: `.tse` and `.tse_bi` in version 1, `.csv` and `.csv_bi` in version 2."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ictalflow.datasets.marks import Mark
from ictalflow.datasets.text import listing, quoted, read_text
from ictalflow.errors import InputError

SUFFIXES = (".csv_bi", ".tse_bi", ".csv", ".tse")
"""In order of preference: the first two hold the corpus's own verdict on the whole recording."""

_COLUMNS = ("start_time", "stop_time", "label")
_SEIZURE = re.compile(r"seiz|[a-z]{2}sz")

_Row = tuple[int, str, str, str]


def _lines(text: str) -> list[tuple[int, str]]:
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [(n, line) for n, line in lines if line.strip(", ") and line.lstrip('"')[:1] != "#"]


def _tse_rows(text: str) -> Iterator[_Row]:
    lines = [(n, line) for n, line in _lines(text) if not re.match(r"version\s*=", line, re.I)]
    if not lines:
        raise ValueError("there is no row of labels")
    for number, line in lines:
        if len(cells := line.split()) not in (3, 4):
            raise ValueError(f"line {number}: {quoted(line)} is not 'start stop label probability'")
        yield number, cells[0], cells[1], cells[2]


def _csv_rows(text: str) -> Iterator[_Row]:
    rows = [
        (number, [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))])
        for number, line in _lines(text)
    ]
    header = [cell.lower() for cell in rows[0][1]] if rows else []
    if any(header.count(column) != 1 for column in _COLUMNS):
        raise ValueError(
            f"line {rows[0][0] if rows else 1}: the header is not "
            "'channel,start_time,stop_time,label,confidence'"
        )
    start, stop, label = (header.index(column) for column in _COLUMNS)
    for number, cells in rows[1:]:
        if len(cells) <= max(start, stop, label) or any(cells[len(header) :]):
            raise ValueError(f"line {number}: it has {len(cells)} cells, not {len(header)}")
        yield number, cells[start], cells[stop], cells[label]


def _seconds(cell: str, line: int) -> float:
    if re.fullmatch(r"\d+\.?\d*(e[+-]?\d+)?", cell, re.I) and math.isfinite(float(cell)):
        return float(cell)
    raise ValueError(f"line {line}: {quoted(cell)} is not a number of seconds")


def parse_labels(text: str, source: Path) -> tuple[list[Mark], list[str]]:
    """Return the seizures, with rows that meet merged, and remarks on labels that are not known."""
    tse = source.suffix.lower().startswith(".tse")
    marks, unknown = [], []
    for line, start, stop, label in _tse_rows(text) if tse else _csv_rows(text):
        onset, end = _seconds(start, line), _seconds(stop, line)
        if not re.fullmatch(r"[a-z]{4,}", label := label.lower()):
            raise ValueError(f"line {line}: {quoted(label)} is not a label such as 'seiz'")
        if end < onset:
            raise ValueError(f"line {line}: it ends at {stop} s, before its start at {start} s")
        if label == "bckg":
            continue
        if not _SEIZURE.fullmatch(label):
            unknown.append(label)
            if not tse:
                continue
        place = f"line {line}"
        marks.append(
            Mark(onset=onset, duration=end - onset, label=label, source=str(source), place=place)
        )
    merged: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: mark.onset):
        if merged and mark.onset <= merged[-1].end + 1e-6:
            end = max(mark.end, merged[-1].end)
            merged[-1] = replace(merged[-1], duration=end - merged[-1].onset)
        else:
            merged.append(mark)
    outcome = "seizures, like all but 'bckg'" if tse else "background"
    remarks = [f"the labels {listing(unknown)} are not known, and count as {outcome}."]
    return merged, remarks if unknown else []


def read_labels(path: Path) -> tuple[list[Mark], list[str]]:
    """Read a label file of either version."""
    text = read_text(path)
    try:
        return parse_labels(text, path)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, {error}. Correct it, or restore the published file.") from None
