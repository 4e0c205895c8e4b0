# Cutting and preparing signals, for any study that declares a scheme or a recipe.

import re


rule segment:
    """Cut a subject's recordings into labelled windows."""
    input:
        "{dataset}/catalogue/{subject}.json",
    output:
        "{dataset}/segments/{scheme}/{subject}.parquet",
    log:
        "logs/segment/{dataset}/{scheme}/{subject}.log",
    wildcard_constraints:
        scheme="|".join(map(re.escape, plan.scheme_names())) or "none",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(400, per_gb=50),
        runtime=minutes(5),
    params:
        scheme=lambda wildcards: as_plain(plan.scheme(wildcards.dataset, wildcards.scheme)),
        code=code("segment"),
    script:
        "../scripts/segment.py"


rule preprocess:
    """Pick channels, filter, resample and re-reference a subject's recordings."""
    input:
        "{dataset}/catalogue/{subject}.json",
    output:
        directory("{dataset}/signals/{recipe}/{subject}"),
    log:
        "logs/preprocess/{dataset}/{recipe}/{subject}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(700),
        runtime=minutes(5, per_gb=3),
    params:
        recipe=lambda wildcards: as_plain(plan.recipe(wildcards.dataset, wildcards.recipe)),
        code=code("preprocess"),
    script:
        "../scripts/preprocess.py"
