"""Catalogues as the workflow makes and stores them."""

from collections.abc import Iterable
from dataclasses import replace

from ictalflow.atomic import PathLike
from ictalflow.datasets.catalogue import Catalogue, Problem
from ictalflow.documents import Stamp, read_document, write_document
from ictalflow.errors import InputError

_SHOWN = 20


def stopping_problems(catalogue: Catalogue, *, skip_unreadable: bool) -> list[Problem]:
    """Return the problems that stop a run."""
    stopping = {"invalid"} if skip_unreadable else {"invalid", "unreadable"}
    return [problem for problem in catalogue.problems if problem.severity in stopping]


def describe_problem(problem: Problem) -> str:
    """Return the file and what is wrong with it."""
    separator = ", " if problem.message.startswith(("row ", "line ")) else ": "
    return f"{problem.file}{separator}{problem.message}"


def group_problems(problems: Iterable[Problem]) -> list[Problem]:
    """Return one problem for each message, so that a rare one is not lost among repeats."""
    by_message: dict[str, list[Problem]] = {}
    for problem in problems:
        by_message.setdefault(problem.message, []).append(problem)
    return [
        replace(first, file=f"{first.file} and {len(rest)} more") if rest else first
        for first, *rest in by_message.values()
    ]


def refuse_problems(catalogue: Catalogue, *, skip_unreadable: bool) -> None:
    """Raise an error that lists the problems that stop a run, if there is one."""
    if not (problems := stopping_problems(catalogue, skip_unreadable=skip_unreadable)):
        return
    lines = [describe_problem(problem) for problem in problems[:_SHOWN]]
    if len(problems) > _SHOWN:
        lines.append(f"`ictalflow inspect` lists {len(problems) - _SHOWN} more.")
    if any(problem.severity == "unreadable" for problem in problems):
        lines.append("To leave unreadable files out, set `skip_unreadable: true` on the data set.")
    raise InputError("\n".join(lines))


def write_catalogue(path: PathLike, catalogue: Catalogue, settings: Stamp | None = None) -> None:
    """Store a catalogue."""
    write_document(path, catalogue.to_json(), settings)


def read_catalogue(paths: PathLike | Iterable[PathLike]) -> Catalogue:
    """Read one stored catalogue, or several as one."""
    many = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    return Catalogue.merge(Catalogue.from_json(read_document(path)) for path in many)
