"""Fetch a subject of a public data set, or all of it, and mark it as fetched."""

from pathlib import Path

from ictalflow.cli.jobs import running
from ictalflow.datasets.download.cache import write_marker
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.registry import get_format
from ictalflow.datasets.settings import ReadingSettings

with running(globals()) as job:
    layout, subject = get_format(job.wildcards.source), job.wildcards.get("subject")
    assert layout.remote is not None
    root = Path(job.params.fetching["root"])
    settings = DownloadSettings.model_validate(job.params.fetching["settings"])
    layout.remote.fetch(root, [subject] if subject else [], settings)
    found = layout.scan(root, ReadingSettings())
    files = [file for name in found if subject in (None, name) for file in found[name].files]
    write_marker(Path(job.output[0]), root, files, settings.digests)
