"""Fetch a subject of a public data set, or all of it, and mark it as fetched."""

from pathlib import Path

from ictalflow.atomic import write_text
from ictalflow.cli.jobs import running
from ictalflow.datasets.download.settings import DownloadSettings
from ictalflow.datasets.registry import get_format

with running(globals()) as job:
    remote, subject = get_format(job.wildcards.source).remote, job.wildcards.get("subject")
    assert remote is not None
    settings = DownloadSettings.model_validate(job.params.fetching["settings"])
    remote.fetch(Path(job.params.fetching["root"]), [subject] if subject else [], settings)
    write_text(job.output[0], "")
