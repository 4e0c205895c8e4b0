"""Train and test one method on its share of the folds."""

from pathlib import Path

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.studies.benchmark.extraction import FeatureSource
from ictalflow.studies.benchmark.folds import FoldPlan, make_folds
from ictalflow.studies.benchmark.running import run_folds
from ictalflow.studies.benchmark.setup import Setup

with running(globals()) as job:
    catalogue, setup = read_catalogue(job.input.catalogues), Setup(**job.params.setup)
    folds = make_folds(catalogue, FoldPlan(**job.params.folds))
    own = folds[int(job.wildcards.part) - 1 :: int(job.wildcards.parts)]
    source = FeatureSource(setup.extraction, {Path(t).stem: t for t in job.input.features})
    run_folds(job.output[0], own, catalogue, setup, source, job.wildcards.dataset)
