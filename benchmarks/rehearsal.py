"""Run config/papers.yaml on a look-alike of CHB-MIT, from the download to the report.

python benchmarks/rehearsal.py FOLDER [--cases chb01,chb02,...] [--cores N] [--kill-at SHARE...]

The look-alike has the real files, times, channels and seizures, and generated signals. It is served
on loopback, and takes 46 GB in FOLDER once fetched. Only the networks' training is reduced. The run
is killed when half of its jobs are done, and started again. The script then prints what each rule
cost, and checks each job against the memory that it asks of a cluster.
"""

import argparse
import hashlib
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ictalflow.atomic import write_text
from ictalflow.datasets.download.physionet import CHECKSUMS
from ictalflow.planning.plan import workflow_folder
from measure import JOB_COST, check, finish, real_data

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.look_alike import LookAlike
from support.server import serve

SMALL = {"units": 32, "samples_per_step": 32, "epochs": 1}
NETWORKS = {"repeats": 2, "bilstm": SMALL, "lstm": SMALL, "cnn": {"epochs": 1}}
_REQUEST = re.compile(r"(?ms)^(?:local)?rule (\w+):$.*?^    log: (\S+)$.*?mem_mb=(\d+)")


def list_checksums(look_alike: LookAlike, path: Path) -> str:
    """Write the mirror's list unless an earlier start has, and return its digest."""
    if not path.exists():
        with ProcessPoolExecutor() as pool:
            lines = pool.map(look_alike.checksum_line, look_alike.files, chunksize=8)
            write_text(path, "".join(lines))
    return hashlib.sha256(path.read_bytes()).hexdigest()


def papers_config(download: dict[str, Any], cases: Sequence[str] | None) -> dict[str, Any]:
    config = yaml.safe_load((workflow_folder() / "config" / "papers.yaml").read_text())
    chbmit = config["datasets"]["chbmit"] | {"download": download}
    if cases:
        chbmit["subjects"] = list(cases)
        chbmit["study_subjects"] = {
            study: [case for case in own if case in cases]
            for study, own in chbmit["study_subjects"].items()
        }
    changed = {"datasets": {"chbmit": chbmit}, "studies": {"attention": NETWORKS}, "cache": "cache"}
    return config | changed


def run(command: list[str], folder: Path, kill_at: int | None = None) -> int:
    """Run the workflow, or kill all its processes after so many jobs. Return the jobs done."""
    done = 0
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            for line in process.stderr or ():
                print(time.strftime("%H:%M:%S"), line, end="", flush=True)
                done += bool(re.match(r"\[\d+/\d+\] ", line))
                if kill_at is not None and done >= kill_at:
                    # Let the next jobs get into their work.
                    time.sleep(5)
                    os.killpg(process.pid, signal.SIGKILL)
                    print("Killed.", flush=True)
                    return done
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGINT)
            raise
    if process.returncode:
        sys.exit(process.returncode)
    return done


def requests(command: list[str], folder: Path, *options: str) -> pd.DataFrame:
    """Return the rule, the log and the memory asked for of each job in a dry run."""
    dry = [*command, "--", "--dry-run", *options]
    output = subprocess.run(dry, cwd=folder, text=True, capture_output=True, check=True)
    rows = _REQUEST.findall(output.stdout + output.stderr)
    return pd.DataFrame(rows, columns=["rule", "log", "asked_mb"]).astype({"asked_mb": int})


def gigabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e9


def report(jobs: pd.DataFrame, folder: Path) -> None:
    out = folder / "results"
    costs = [JOB_COST.findall((out / log).read_text())[-1] for log in jobs["log"]]
    jobs[["wall_s", "cpu_s", "peak_mb"]] = [tuple(map(float, cost)) for cost in costs]
    jobs["share"] = jobs["peak_mb"] / jobs["asked_mb"]
    variant = jobs["log"].str.extract(r"/chbmit/([^/]+)/[^/]+$|/chbmit/(\w+)-\w+-\d+\.log")
    table = jobs.groupby(["rule", variant[0].fillna(variant[1]).fillna("").rename("")]).agg(
        jobs=("log", "size"),
        cpu_min=("cpu_s", lambda seconds: seconds.sum() / 60),
        longest_min=("wall_s", lambda seconds: seconds.max() / 60),
        peak_mb=("peak_mb", "max"),
        share_of_request=("share", "max"),
    )
    print(table.round(2).to_string())
    print(f"In all: {len(jobs)} jobs, {jobs['cpu_s'].sum() / 3600:.2f} CPU-hours")
    parts = [folder / "cache", out, *sorted(out.glob("chbmit/features/*"))]
    for part in parts:
        print(f"{part.relative_to(folder)}: {gigabytes(part):.2f} GB")
    ledger = pd.read_csv(out / "ledger.csv")
    from_data = ledger["note"].fillna("").str.contains("From 'chbmit'")
    check("rows of the ledger that the look-alike fills", from_data.sum(), at_most=0)
    check("greatest share of its memory request that a job took", jobs["share"].max(), at_most=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=lambda text: text.split(","), help="for a smaller disk")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument(
        "--kill-at", type=float, nargs="*", default=[0.5], help="shares of the jobs that are left"
    )
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    look_alike = LookAlike(real_data() / "chbmit-annotations", arguments.cases)
    mirror = folder / "mirror" / "-".join(arguments.cases or ["all"])
    digests = {CHECKSUMS: list_checksums(look_alike, mirror / CHECKSUMS)}
    command = [sys.executable, "-m", "ictalflow", "run", "--config", "config.yaml"]
    command += ["--cores", str(arguments.cores)]
    with serve(mirror, made=look_alike.content) as server:
        config = papers_config({"mirrors": [server.url], "digests": digests}, arguments.cases)
        write_text(folder / "config.yaml", yaml.safe_dump(config))
        waiting, done = len(requests(command, folder)), 0
        for share in sorted(arguments.kill_at):
            done += run(command, folder, kill_at=round(share * waiting) - done)
        run(command, folder)
        check("jobs left after the run", len(requests(command, folder)), at_most=0)
        report(requests(command, folder, "--forceall"), folder)
    finish()


if __name__ == "__main__":
    main()
