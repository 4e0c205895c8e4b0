# Inputs of the entropy study's rules.

entropy_segments = per_subject("entropy", "{dataset}/segments/entropy/{subject}.parquet")
entropy_features = per_subject("entropy", "{dataset}/features/entropy/{subject}.parquet")


def entropy_repeats(pattern, count):
    """An input: `pattern` for each repeat that the setting `count` asks for."""

    def paths(wildcards):
        repeats = getattr(plan.settings(wildcards.dataset, "entropy"), count).at(settings.effort)
        return expand(pattern, dataset=wildcards.dataset, repeat=range(1, repeats + 1))

    return paths
