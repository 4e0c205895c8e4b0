"""What the Snakefile needs from Snakemake beyond its rules, and how a run starts and ends.

Every use of Snakemake's internals is here.
"""

import atexit
import gc
import math
import os
import shutil
import sys
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from ictalflow.atomic import DRAFT_PREFIX
from ictalflow.cli import forkserver
from ictalflow.cli.jobs import ERRORS, input_errors
from ictalflow.errors import InputError
from ictalflow.planning.config import Raw, combine, load_config
from ictalflow.planning.dataset import absolute, started_in
from ictalflow.planning.plan import Plan, default_config
from ictalflow.planning.plan import workflow_folder as workflow_folder
from ictalflow.planning.stored import Memo, damaged_indexes, stored_results

STARTED_BY_COMMAND = "ICTALFLOW_RUN"
"""Set by `ictalflow run`, which prints the ending itself."""
_OVERALL = {"metrics.parquet", "ledger.csv", "report/index.html", "report/headlines.txt"}
_CLOCK_SLACK_S = 2
_UNRECORDED = "Snakemake has no record of making {} as it is now. Such results are made anew."


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """End with the message and status 2, where Snakemake would print a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def claim(out: Path) -> BaseFileLock:
    """Lock a results folder for this process. The system frees the lock however the run ends."""
    try:
        (out / "logs").mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / "logs" / "run.lock")
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{out}: another run is using this folder. Wait for it to end, or choose another "
            "folder with --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{out}: results cannot be written here ({error.strerror}). Choose another folder "
            "with --out."
        ) from error
    shutil.rmtree(out / ERRORS, ignore_errors=True)
    return lock


def _clear_outdated(out: Path, datasets: Iterable[str], outputs: list[str]) -> None:
    """Remove what a killed run left, and the overall results that a run's `outputs` outdate.

    If the run fails or stops short of the report, no earlier one passes for its own.
    """
    changing = any(name.endswith(("/summary/index.json", "/energy/index.json")) for name in outputs)
    for name in _OVERALL if changing else _OVERALL & set(outputs):
        (out / name).unlink(missing_ok=True)
    drafts = [d for name in (*datasets, "report") for d in (out / name).rglob(f"{DRAFT_PREFIX}*")]
    for draft in [*drafts, *out.glob(f"{DRAFT_PREFIX}*")]:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)


def _drop_default_rate_limit(workflow: Any) -> None:
    """Turn off Snakemake's default of 100 job starts a second, which no run here comes near.

    Under any such limit, Snakemake 9.27 adds a timer for each finished job that wakes its scheduler
    every second from then on, so a few hundred jobs cost it a core. No option lifts the limit.
    """
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if (getattr(limiter, "max_jobs", None), getattr(limiter, "timespan", None)) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def ending(out: Path) -> str:
    """Return the headline results and the report's path."""
    report = out / "report"
    return f"\n{(report / 'headlines.txt').read_text('utf-8')}Report: {report / 'index.html'}"


def _rerun_by_records(rules_folder: Path) -> None:
    """Rerun our rules where Snakemake has no record of making the output that is there.

    It would take such an output as current, whatever settings and recordings it came from. This
    replaces its check for a newer script, as our params hash what a script does.
    """
    from snakemake.jobs import Job

    older, announced = Job.outputs_older_than_script_or_notebook, set[str]()

    async def outdated(job: Any) -> AsyncIterator[Any]:
        if not str(job.rule.snakefile).startswith(f"{rules_folder}{os.sep}"):
            async for output in older(job):
                yield output
            return
        # Downloads are shared between runs, and have checks of their own.
        for output in job.output if job.params.get("fetching") is None else ():
            record = job.dag.workflow.persistence.metadata(output)
            made = getattr(record, "endtime", None) or -math.inf
            if await output.exists() and await output.is_newer(made + _CLOCK_SLACK_S):
                if not announced:
                    print(_UNRECORDED.format(output), file=sys.stderr)
                announced.add(output)
                yield output

    Job.outputs_older_than_script_or_notebook = outdated


class Run:
    """The plan of a run, tied to the Snakemake workflow that is being parsed."""

    def __init__(self, workflow: Any, given: Raw) -> None:
        self._workflow = workflow
        # Rules that are read from a Git host find their data files in the installed package.
        own = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent
        self.home = own if own.is_dir() else workflow_folder()
        # A `configfile:` directive would add the user's data sets to the default one.
        combined = combine(default_config(self.home), given)
        start = Path.cwd()
        with started_in(given.get("relative_to")):
            self._prefix = self._place_results(load_config(combined).out, start)
            combined |= {"out": str(start / self._prefix)} if self._prefix else {}
            self.settings = load_config(combined)
            self.out = absolute(self.settings.out)
            self._memo = Memo(self.out)
            self.plan = None if self.settings.redraw else Plan(combined, self.home)
            if self.plan:
                # A fault in a user's own method shows here, before any job starts.
                self.plan.declared("families")
                self.plan.rule_out(self._memo.verdicts, read=workflow.is_main_process)
                self.runs = self.plan.runs()
            else:
                self.runs = stored_results(self.settings, named_only="datasets" in given)
        # Every full collection, the one at exit too, would visit all that has been imported.
        gc.freeze()
        gc.enable()
        # For envs/jobs.post-deploy.sh.
        os.environ["ICTALFLOW_ENVS"] = str(self.home / "envs")
        os.environ["ICTALFLOW_PACKAGE"] = str(Path(__file__).parents[1])
        # `use rule ... with:` parses a module again.
        prepared = vars(workflow).setdefault("ictalflow_folders", set())
        if workflow.is_main_process and self.out not in prepared:
            prepared.add(self.out)
            _rerun_by_records(self.home / "rules")
            self._prepare_dag, workflow._prepare_dag = workflow._prepare_dag, self._prepare

    def _place_results(self, out: str, start: Path) -> str:
        """Where the working folder is not ours to change, put `out` before our rules' paths."""
        from snakemake.path_modifier import PathModifier

        modifier = self._workflow.modifier
        elsewhere = self._workflow.overwrite_workdir and absolute(out) != start
        if modifier.is_main_snakefile() and (STARTED_BY_COMMAND in os.environ or not elsewhere):
            return ""
        folder = Path(out) if absolute(out) == (start / out).resolve() else absolute(out)
        prefix = str(folder) if folder != Path() else None
        modifier.path_modifier = PathModifier(None, prefix, self._workflow, modifier.path_modifier)
        return modifier.path_modifier.replace_prefix("")

    @property
    def workdir(self) -> Path | None:
        """The folder to work in, unless Snakemake was given one. A dry run makes none."""
        if self._workflow.overwrite_workdir or not self._workflow.modifier.is_main_snakefile():
            return None
        absent = self._workflow.output_settings.dryrun and not self.out.exists()
        return Path(self._workflow.snakemake_tmp_dir) if absent else self.out

    def _prepare(self, **options: Any) -> None:
        """Lock the results unless Snakemake only looks, and have damaged ones made anew."""
        only_looking = options["lock_warn_only"]
        with refusing_bad_input():
            if not only_looking:
                self._lock = claim(self.out)
                self._memo.save()
                atexit.register(self._memo.save)
            damaged = damaged_indexes(self.out, self.runs, working=bool(self.plan))
            if self.plan:
                self.plan.announce()
        self._prepare_dag(**options)
        forced = self._workflow.dag.forcefiles
        for index in damaged:
            print(f"{index.parent} has a missing or changed file.", file=sys.stderr)
            forced.add(f"{self._prefix}{index.relative_to(self.out)}")
        for dataset in self.plan.datasets.values() if self.plan else ():
            forced.update(map(dataset.marker, dataset.unfetched))
        if not self._workflow.dag_settings.trust_io_cache:
            # A dry run would store its list of files for that option.
            self._workflow.persistence.save_iocache = lambda: None

    def start(self) -> None:
        """Clear what the jobs will outdate, and preload their libraries."""
        if self._workflow.touch:
            return
        jobs = list(self._workflow.dag.needrun_jobs())
        outputs = [str(file).removeprefix(self._prefix) for job in jobs for file in job.output]
        _clear_outdated(self.out, {dataset for dataset, _ in self.runs}, outputs)
        _drop_default_rate_limit(self._workflow)
        # Snakemake's `benchmark:` would measure the process that waits for the fork.
        measured = any(getattr(job, "benchmark", None) for job in jobs)
        if self.settings.preload and not (self._workflow.non_local_exec or measured):
            forkserver.start()

    def end(self, *, failed: bool) -> None:
        """End a run that Snakemake was started for by hand."""
        if STARTED_BY_COMMAND in os.environ:
            return
        for message in input_errors(self.out):
            print(f"\nError: {message}", file=sys.stderr)
        headlines = f"{self._prefix}report/headlines.txt"
        if not failed and any(headlines in job.output for job in self._workflow.dag.jobs):
            print(ending(self.out))
