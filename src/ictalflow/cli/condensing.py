"""Snakemake's output, without what a user of `ictalflow run` cannot act on."""

import re
from collections.abc import Iterable, Iterator

_CHATTER = re.compile(
    r"Assuming unrestricted|Building DAG|Using shell|Rules claiming|Conda environments: ignored"
    r"|Select jobs|Execute \d+ jobs|\[\w{3} \w{3} +\d+ [\d:]+ \d{4}\]$|Shutting down|Complete log"
    r"|Exiting because a job|RuleException:$|CalledProcessError in file|WorkflowError:$"
    r"|At least one job did not|Command 'set -euo.*exit status 2\.$|host: |Provided remote"
    r"|SNAKEMAKE$|=+$|$"
)
_BANNER = re.compile(
    r"  (Date|Workflow ID|Platform|Host|User|\w+ version|Command|Snakefile|\w+ directory"
    r"|Config file\(s\)|Config MD5): "
)
_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_STEPS = re.compile(r"(\d+) of (\d+) steps")


def condense(lines: Iterable[str]) -> Iterator[str]:
    """Yield one line for each finished job, and every line that is not known to be routine."""
    rule = ""
    for line in lines:
        if finished := _FINISHED.match(line):
            rule = finished[1]
        elif steps := _STEPS.match(line):
            yield f"[{steps[1]}/{steps[2]}] {rule}\n"
        elif not (_CHATTER.match(line) or _BANNER.match(line)):
            yield line
