# Inputs and params of the attention study's rules.

from functools import cache

from ictalflow.studies.attention.plan import plan_experiments

ATTENTION_CATALOGUES = per_subject("attention", "{dataset}/catalogue/{subject}.json")
ATTENTION_SEGMENTS = per_subject("attention", "{dataset}/segments/attention/{subject}.parquet")


@cache
def attention_experiments(dataset):
    """The experiments on a data set, by name."""
    count = len(subjects(dataset, "attention"))
    return plan_experiments(plan.settings(dataset, "attention"), plan.context(dataset), count)


def attention_outcomes(wildcards):
    """The stored result of every experiment."""
    return [
        f"{wildcards.dataset}/attention/experiments/{name}/index.json"
        for name in attention_experiments(wildcards.dataset)
    ]
