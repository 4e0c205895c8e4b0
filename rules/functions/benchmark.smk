# Inputs, params and resources of the benchmark's rules.

from ictalflow.studies.benchmark import definition as benchmark_study
from ictalflow.studies.benchmark.resolving import chosen_methods, method_setup


def benchmark_setup(wildcards):
    """The job's method with its settings. For a user's own method, this runs the file."""
    settings, context = plan.settings(wildcards.dataset, "benchmark"), plan.context(
        wildcards.dataset
    )
    with refusing_bad_input():
        return method_setup(wildcards.method, settings, context)


def benchmark_code(script):
    """A param: the hash of a script's code and of the job's method, but of no other method."""
    return lambda wildcards: code(script, benchmark_setup(wildcards).extraction.module_name)(
        wildcards
    )


def benchmark_features(wildcards):
    """The method's feature table of each subject, if it stores any."""
    settings = plan.settings(wildcards.dataset, "benchmark")
    family = benchmark_study.family(wildcards.method, settings, plan.context(wildcards.dataset))
    names = subjects(wildcards.dataset, "benchmark") if family else []
    return [f"{wildcards.dataset}/features/{family}/{subject}.parquet" for subject in names]


def benchmark_parts(wildcards):
    """How many jobs share each method's folds."""
    settings, context = plan.settings(wildcards.dataset, "benchmark"), plan.context(
        wildcards.dataset
    )
    return min(settings.jobs.at(context.effort), len(subjects(wildcards.dataset, "benchmark")))


def benchmark_resource(usual, network):
    """A resource that is larger for the network's folds."""
    return lambda wildcards, attempt: (network if wildcards.method == "attention" else usual)(
        wildcards, attempt
    )


def benchmark_folds(wildcards):
    """The stored folds of every method."""
    parts = benchmark_parts(wildcards)
    return [
        f"{wildcards.dataset}/benchmark/folds/{method}/{part}-of-{parts}/index.json"
        for method in chosen_methods(plan.settings(wildcards.dataset, "benchmark"))
        for part in range(1, parts + 1)
    ]
