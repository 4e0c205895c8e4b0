"""Every detector on the same folds, and its power."""

from ictalflow.studies.benchmark import definition as benchmark_study
from ictalflow.studies.benchmark.resolving import chosen_methods, method_setup


def benchmark_setup(wildcards):
    """The job's method with its settings. For a user's own method, this runs the file."""
    settings, context = plan.settings(wildcards.dataset, "benchmark"), plan.context(wildcards.dataset)
    with refusing_bad_input():
        return method_setup(wildcards.method, settings, context)


def benchmark_code(script):
    """A param: the hash of a script's code and of the job's method, but of no other method."""
    return lambda wildcards: code(script, benchmark_setup(wildcards).extraction.module)(wildcards)


def benchmark_features(wildcards):
    """The method's feature table of each subject, if it stores any."""
    family = benchmark_study.family(wildcards.method)
    names = subjects(wildcards.dataset, "benchmark") if family else []
    return [f"{wildcards.dataset}/features/{family}/{subject}.parquet" for subject in names]


def benchmark_parts(wildcards):
    """How many jobs share each method's folds."""
    settings, context = plan.settings(wildcards.dataset, "benchmark"), plan.context(wildcards.dataset)
    return min(settings.jobs.at(context.effort), len(subjects(wildcards.dataset, "benchmark")))


def benchmark_folds(wildcards):
    """The stored folds of every method."""
    parts = benchmark_parts(wildcards)
    return [
        f"{wildcards.dataset}/benchmark/folds/{method}/{part}-of-{parts}/index.json"
        for method in chosen_methods(plan.settings(wildcards.dataset, "benchmark"))
        for part in range(1, parts + 1)
    ]


rule extract_benchmark:
    """One method's features of every window of a subject's labelled recordings."""
    input:
        "{dataset}/catalogue/{subject}.json",
    output:
        "{dataset}/features/benchmark-{method}/{subject}.parquet",
    log:
        "logs/extract_benchmark/{dataset}/{method}/{subject}.log",
    wildcard_constraints:
        method="[^/]+",
    threads: 1
    resources:
        mem_mb=memory(900),
        runtime=minutes(10, per_gb=15),
    params:
        extraction=lambda wildcards: as_plain(benchmark_setup(wildcards).extraction),
        code=benchmark_code("extract_benchmark"),
    script:
        "../scripts/extract_benchmark.py"


rule run_benchmark_folds:
    """Train and test one method on its share of the folds."""
    input:
        catalogues=per_subject("benchmark", "{dataset}/catalogue/{subject}.json"),
        features=benchmark_features,
    output:
        "{dataset}/benchmark/folds/{method}/{part}-of-{parts}/index.json",
    log:
        "logs/run_benchmark_folds/{dataset}/{method}/{part}-of-{parts}.log",
    wildcard_constraints:
        method="[^/]+",
        part=r"\d+",
        parts=r"\d+",
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: memory(3500 if wildcards.method == "attention" else 1000, per_gb=20)(
            wildcards, attempt
        ),
        runtime=lambda wildcards, attempt: minutes(20, per_gb=20 if wildcards.method == "attention" else 2)(
            wildcards, attempt
        ),
    params:
        setup=lambda wildcards: as_plain(benchmark_setup(wildcards)),
        folds=setting("benchmark", benchmark_study.fold_plan),
        code=benchmark_code("run_benchmark_folds"),
    script:
        "../scripts/run_benchmark_folds.py"


rule summarise_benchmark:
    """Score every method's held-out events and epochs, and compare the methods."""
    input:
        catalogues=per_subject("benchmark", "{dataset}/catalogue/{subject}.json"),
        folds=benchmark_folds,
    output:
        "{dataset}/benchmark/summary/index.json",
    log:
        "logs/summarise_benchmark/{dataset}.log",
    threads: 1
    resources:
        mem_mb=memory(700, per_gb=20),
        runtime=minutes(10, per_gb=1),
    params:
        settings=setting("benchmark"),
        context=run_context,
        code=code("summarise_benchmark"),
    script:
        "../scripts/summarise_benchmark.py"


rule estimate_benchmark_energy:
    """Turn each fitted detector's counts into power, and set its accuracy against that."""
    input:
        catalogues=per_subject("benchmark", "{dataset}/catalogue/{subject}.json"),
        folds=benchmark_folds,
        summary=rules.summarise_benchmark.output[0],
    output:
        "{dataset}/benchmark/energy/index.json",
    log:
        "logs/estimate_benchmark_energy/{dataset}.log",
    threads: 1
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        hardware=lambda wildcards: plan.hardware,
        context=run_context,
        code=code("estimate_benchmark_energy"),
    script:
        "../scripts/estimate_benchmark_energy.py"
