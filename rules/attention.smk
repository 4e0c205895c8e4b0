# Seizure detection by a BiLSTM with attention: one job for each network and fold.


include: "functions/attention.smk"


rule segment_attention:
    """Cut a subject's recordings into segments, with the paper's label and the plain one."""
    input:
        "{dataset}/catalogue/{subject}.json",
    output:
        "{dataset}/segments/attention/{subject}.parquet",
    log:
        "logs/segment_attention/{dataset}/{subject}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(400),
        runtime=minutes(5),
    params:
        segment_s=setting("attention", lambda settings, context: settings.segment_s),
        code=code("segment_attention"),
    script:
        "../scripts/segment_attention.py"


rule train_attention:
    """Train and test one network on one split. A stopped job goes on from its last epoch."""
    input:
        catalogues=ATTENTION_CATALOGUES,
        segments=ATTENTION_SEGMENTS,
    output:
        "{dataset}/attention/experiments/{experiment}/index.json",
    log:
        "logs/train_attention/{dataset}/{experiment}.log",
    wildcard_constraints:
        experiment=r"[a-z_]+-[a-z_]+-\d+",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(4000 if settings.effort == "paper" else 2500),
        runtime=minutes(60, per_gb=5) if settings.effort == "paper" else minutes(10, per_gb=0.5),
    params:
        experiment=lambda w: as_plain(attention_experiments(w.dataset)[w.experiment]),
        # Not an output, as Snakemake deletes those when a job fails.
        checkpoint="{dataset}/attention/checkpoints/{experiment}.safetensors",
        code=code("train_attention"),
    script:
        "../scripts/train_attention.py"


rule summarise_attention:
    """Score the experiments, and make the tables, the figures' data and the ledger's values."""
    input:
        catalogues=ATTENTION_CATALOGUES,
        segments=ATTENTION_SEGMENTS,
        experiments=attention_outcomes,
    output:
        "{dataset}/attention/summary/index.json",
    log:
        "logs/summarise_attention/{dataset}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(1000, per_gb=10),
        runtime=minutes(15),
    params:
        settings=setting("attention"),
        context=run_context,
        code=code("summarise_attention"),
    script:
        "../scripts/summarise_attention.py"
