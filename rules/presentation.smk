# Tables and figures, from stored results alone.


rule write_tables:
    """Write a study's tables as CSV and LaTeX."""
    input:
        parts=study_parts,
        catalogue="{dataset}/catalogue.json",
    output:
        "{dataset}/{study}/tables/index.json",
    log:
        "logs/write_tables/{dataset}/{study}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(800),
        runtime=minutes(5),
    params:
        code=code("write_tables"),
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    """Draw a study's figures, each with its data beside it."""
    input:
        parts=study_parts,
        catalogue="{dataset}/catalogue.json",
    output:
        "{dataset}/{study}/figures/index.json",
    log:
        "logs/draw_figures/{dataset}/{study}.log",
    conda:
        environment
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(15),
    params:
        settings=as_plain(settings.figures),
        code=lambda wildcards: code(
            "draw_figures", f"ictalflow.studies.{wildcards.study}.figures"
        )(wildcards),
    script:
        "../scripts/draw_figures.py"
