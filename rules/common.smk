# The plan of the run, and the functions that rules use for inputs, params and resources.

import math
import re
from contextlib import suppress
from pathlib import Path

from snakemake.exceptions import IncompleteCheckpointException

from ictalflow.cli.workflow import Run, refusing_bad_input
from ictalflow.code_hash import files_hash, source_hash
from ictalflow.datasets.registry import FORMATS
from ictalflow.planning.config import DATASET_NAME
from ictalflow.planning.dataset import cache_folder, started_in
from ictalflow.studies.registry import all_studies

with refusing_bad_input():
    this_run = Run(workflow, dict(config))
home, settings, plan, runs = this_run.home, this_run.settings, this_run.plan, this_run.runs
datasets = plan.datasets if plan else {}
environment = str(home / "envs" / "jobs.yaml")
with started_in(settings.relative_to):
    cache_home = cache_folder(settings)


wildcard_constraints:
    dataset=DATASET_NAME,
    study="|".join(all_studies()),
    subject="[^/]+",
    windowing="[^/]+",
    preprocessing="[^/]+",


def subjects(dataset, study=None):
    """The subjects of a data set that a study uses. Call it only within an input function."""
    planned = plan.datasets[dataset]
    if planned.listed_after_download:
        checkpoints.download_dataset.get(source=planned.format.name)
    with refusing_bad_input():
        return plan.subjects(dataset, study)


def per_subject(study, pattern):
    """An input: `pattern` for each subject that the study uses."""
    return lambda wildcards: [
        pattern.format(**wildcards, subject=subject)
        for subject in subjects(wildcards.dataset, study)
    ]


def code(script, *modules):
    """A param: a hash of a script, of the library code that it imports, and of `modules`."""
    return lambda wildcards: source_hash(home / "scripts" / f"{script}.py", *modules)


def as_plain(value):
    """Snakemake notices a change only in params that are plain values."""
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [as_plain(item) for item in value]
    return value


def setting(study, pick=lambda settings, context: settings):
    """A param: what `pick` takes from the study's settings and the job's context."""
    return lambda wildcards: as_plain(
        pick(plan.settings(wildcards.dataset, study), plan.context(wildcards.dataset))
    )


def run_context(wildcards):
    """A param: the job's whole context, effort and seed included."""
    return as_plain(plan.context(wildcards.dataset))


def sized(base, per_gb, growth):
    def amount(wildcards, attempt):
        gigabytes = 0
        if per_gb:
            one = wildcards.get("subject")
            # A dry run asks before the download, and Snakemake's own answer then makes it fail.
            with suppress(IncompleteCheckpointException):
                sized_by = [one] if one else subjects(wildcards.dataset)
                gigabytes = sum(map(plan.datasets[wildcards.dataset].gigabytes, sized_by))
        return math.ceil((base + per_gb * gigabytes) * growth ** (attempt - 1))

    return amount


def memory(base_mb, per_gb=0):
    """Megabytes, with `per_gb` more for each GB of the subject's, or else the set's, recordings."""
    return sized(base_mb, per_gb, growth=1.5)


def minutes(base, per_gb=0):
    """Run time, sized as `memory` is. Both grow with each retry."""
    return sized(base, per_gb, growth=2)


def study_parts(wildcards):
    """The stored results of a study on a data set."""
    parts = all_studies()[wildcards.study].parts
    return [f"{wildcards.dataset}/{wildcards.study}/{part}/index.json" for part in parts]


def presented(only=None):
    """The stored results, tables and figures of one study, or of all."""
    return [
        f"{dataset}/{study}/{kind}/index.json"
        for dataset, study in runs
        if only in (None, study)
        for kind in (*all_studies()[study].parts, "tables", "figures")
    ]


def deliverables():
    """What a whole run leaves. Snakemake remakes a deleted file only if a target names it."""
    tables = expand("{name}/{table}.parquet", name=datasets, table=["recordings", "events"])
    overall = ["metrics.parquet", "ledger.csv", "report/index.html", "report/headlines.txt"]
    return [*tables, *presented(), *overall]


def origin_of(wildcards):
    """What must be fetched or simulated before a subject can be read."""
    dataset = plan.datasets[wildcards.dataset]
    if dataset.origin == "simulation":
        return [f"{dataset.name}/source/sub-{wildcards.subject}"]
    if dataset.origin != "download":
        return []
    # A cache may be newer than the results made from it, so only a change to its files counts.
    marker = dataset.marker(wildcards.subject)
    return [marker if Path(marker).name in dataset.unfetched else ancient(marker)]


def pool_member(wildcards):
    """The data set that a pool's subject comes from, and the subject's name there."""
    return plan.datasets[wildcards.dataset].pooled[wildcards.subject]


def downloads(wildcards):
    """Everything that the run fetches."""
    return [
        dataset.marker(subject)
        for dataset in datasets.values()
        if dataset.origin == "download"
        for subject in (["all"] if dataset.listed_after_download else subjects(dataset.name))
    ]


def fetching(wildcards):
    """A param: where and how to fetch a public data set, from the first entry that names it."""
    named = [d for d in plan.datasets.values() if d.origin == "download"]
    named = [d for d in named if d.format.name == wildcards.source]
    return {"root": str(named[0].root), "settings": as_plain(named[0].settings.download)}


def one_of(names):
    """A wildcard's constraint to these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def family(wildcards):
    """The feature family that a job writes."""
    return plan.family(wildcards.dataset, wildcards.family)


def family_inputs(wildcards):
    """What a feature family is computed from."""
    own, dataset, subject = family(wildcards), wildcards.dataset, wildcards.subject
    inputs = {"catalogue": f"{dataset}/catalogue/{subject}.json"}
    if own.windowing:
        inputs["segments"] = f"{dataset}/segments/{own.windowing}/{subject}.parquet"
    if own.preprocessing:
        inputs["signals"] = f"{dataset}/signals/{own.preprocessing}/{subject}"
    return inputs


def feature_tables(wildcards):
    """Every feature table of the run, also of studies that lack the labels for their protocols."""
    return [
        f"{dataset}/features/{family}/{subject}.parquet"
        for dataset in datasets
        for study in plan.studies(dataset)
        for family in plan.families(dataset, study)
        for subject in subjects(dataset, study)
    ]


def catalogue_source(wildcards):
    """A param: what a subject is read from, with a fingerprint of the user's files."""
    dataset = plan.datasets[wildcards.dataset]
    return {
        "format": dataset.format.name,
        "root": str(dataset.root),
        # Allowing unreadable files changes no subject's catalogue, so it reruns none.
        "reading": dataset.reading.model_dump(mode="json", exclude={"skip_unreadable"}),
        "fingerprint": dataset.fingerprint(wildcards.subject),
    }


def catalogue_notes(wildcards):
    """A param: the file and message of each note that is known without reading a subject."""
    notes = plan.datasets[wildcards.dataset].notes(subjects(wildcards.dataset))
    return [[note.file, note.message] for note in notes]


def catalogue_code(wildcards):
    """A param: the hash of the code that catalogues and reads the data set's format."""
    layout = plan.datasets[wildcards.dataset].format.name
    return code("catalogue_subject", FORMATS[layout])(wildcards)
