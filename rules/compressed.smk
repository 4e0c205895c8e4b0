# Seizure detection from compressed samples.


include: "functions/compressed.smk"


rule extract_ped:
    """The partial energy difference of every window with one matrix, and the baselines."""
    input:
        segments="{dataset}/segments/compressed-{samples}/{subject}.parquet",
        signals="{dataset}/signals/compressed/{subject}",
    output:
        "{dataset}/features/ped-{samples}/{subject}.parquet",
    log:
        "logs/extract_ped/{dataset}/{samples}/{subject}.log",
    wildcard_constraints:
        samples=r"\d+",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(900, per_gb=50),
        runtime=minutes(5, per_gb=4),
    params:
        sensing=compressed_sensing,
        iterations=setting("compressed", lambda s, c: compressed.ped_options(s, c)["iterations"]),
        code=code("extract_ped"),
    script:
        "../scripts/extract_ped.py"


rule extract_ped_matrices:
    """The same for the paper's windows with each of many matrices, and their mean."""
    input:
        segments="{dataset}/segments/compressed-{samples}/{subject}.parquet",
        signals="{dataset}/signals/compressed/{subject}",
    output:
        "{dataset}/features/ped-matrices-{samples}/{subject}.parquet",
    log:
        "logs/extract_ped_matrices/{dataset}/{samples}/{subject}.log",
    wildcard_constraints:
        samples=r"\d+",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(900, per_gb=50),
        runtime=minutes(15),
    params:
        sensing=compressed_sensing,
        options=setting("compressed", compressed.ped_options),
        code=code("extract_ped_matrices"),
    script:
        "../scripts/extract_ped_matrices.py"


rule extract_determinant:
    """The matrix determinant of each Bonn epoch, as recorded and after BSBL-BO recovery."""
    input:
        segments="{dataset}/segments/compressed-{samples}/{subject}.parquet",
        signals="{dataset}/signals/compressed/{subject}",
    output:
        "{dataset}/features/determinant-{samples}/{subject}.parquet",
    log:
        "logs/extract_determinant/{dataset}/{samples}/{subject}.log",
    wildcard_constraints:
        samples=r"\d+",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(700),
        runtime=minutes(15),
    params:
        sensing=compressed_sensing,
        options=setting("compressed", compressed.determinant_options),
        code=code("extract_determinant"),
    script:
        "../scripts/extract_determinant.py"


rule recover_multichannel:
    """The error and the cost of RSMMV recovery on the first subject."""
    input:
        lambda wildcards: per_subject("compressed", "{dataset}/signals/compressed/{subject}")(
            wildcards
        )[0],
    output:
        "{dataset}/compressed/recovery.parquet",
    log:
        "logs/recover_multichannel/{dataset}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(700),
        runtime=minutes(15),
    params:
        sensing=compressed_sensing,
        options=setting("compressed", compressed.recovery_options),
        code=code("recover_multichannel"),
    script:
        "../scripts/recover_multichannel.py"


rule summarise_compressed:
    """Both protocols, with the study's tables and the data of its figures."""
    input:
        catalogues=per_subject("compressed", "{dataset}/catalogue/{subject}.json"),
        signals=per_subject("compressed", "{dataset}/signals/compressed/{subject}"),
        features=compressed_features,
        recovery=lambda wildcards: (
            []
            if compressed.on_bonn(plan.context(wildcards.dataset))
            else rules.recover_multichannel.output
        ),
    output:
        summary="{dataset}/compressed/summary/index.json",
        predictions="{dataset}/compressed/predictions.parquet",
    log:
        "logs/summarise_compressed/{dataset}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(900, per_gb=60),
        runtime=minutes(10, per_gb=0.5),
    params:
        settings=setting("compressed"),
        context=run_context,
        code=code("summarise_compressed"),
    script:
        "../scripts/summarise_compressed.py"
