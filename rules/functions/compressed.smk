# Inputs and params of the compressed study's rules.

from ictalflow.studies.compressed import definition as compressed


def compressed_sensing(wildcards):
    """A param: how the job's windows are measured."""
    samples = wildcards.get("samples")
    return setting(
        "compressed",
        lambda s, c: compressed.sensing(s, c, int(samples or s.multichannel.epoch_samples)),
    )(wildcards)


def compressed_features(wildcards):
    """Every feature table of the study."""
    return [
        f"{wildcards.dataset}/features/{family}/{subject}.parquet"
        for family in plan.families(wildcards.dataset, "compressed")
        for subject in subjects(wildcards.dataset, "compressed")
    ]
