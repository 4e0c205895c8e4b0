"""Run a small cohort through a real one-node Slurm on loopback, and compare with a local run.

Needs root, and Debian's slurmctld, slurmd, slurm-client and munge. Arguments name the studies.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from ictalflow.cli.workflow import workflow_folder

sys.path.append(str(Path(__file__).parents[1]))
from support.workflow import TINY_COHORT, metrics, run

# The executor plugin drops SLURM_CONF from its jobs, so only the default place will do.
CONFIG = Path("/etc/slurm/slurm.conf")
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
os.environ["PATH"] += os.pathsep + "/usr/sbin"


def slurm_config(folder):
    host = socket.gethostname().split(".")[0]
    memory_mb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**21
    return f"""ClusterName=ictalflow
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MinJobAge=3600
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs={os.cpu_count()} RealMemory={memory_mb}
PartitionName=test Nodes={host} Default=YES State=UP
"""


def start(stack, folder, *command):
    log = stack.enter_context((folder / f"{command[0]}.out").open("w"))
    daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
    stack.callback(daemon.terminate)


def wait_until(ready, folder):
    deadline = time.monotonic() + 90
    while not ready():
        if time.monotonic() > deadline:
            sys.exit(
                "Slurm did not start:\n" + "".join(f.read_text() for f in folder.glob("*.out"))
            )
        time.sleep(0.5)


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


def start_slurm(stack, folder):
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    start(stack, folder, "munged", "--foreground", f"--socket={folder}/munge.socket", *files)
    wait_until((folder / "munge.socket").exists, folder)
    with CONFIG.open("x") as file:
        stack.callback(CONFIG.unlink)
        file.write(slurm_config(folder))
    start(stack, folder, "slurmctld", "-D")
    start(stack, folder, "slurmd", "-D")
    wait_until(lambda: "idle" in output_of("sinfo", "--noheader"), folder)
    stack.callback(subprocess.run, ["scancel", "--partition=test"])


def main(studies):
    if CONFIG.exists():
        sys.exit(f"{CONFIG} exists, so this machine has a Slurm of its own. Use another machine.")
    if os.geteuid() or not all(map(shutil.which, PROGRAMS)):
        sys.exit("Run this as root, after: apt-get install slurmctld slurmd slurm-client munge")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    config = {"datasets": {"simulated": {"cohort": TINY_COHORT}}, "run_studies": studies}
    options = ["--profile", workflow_folder() / "profiles" / "slurm", "--slurm-no-account"]
    options += ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", 3]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        for name in ("local", "cluster"):
            (folder / name).mkdir()
        start_slurm(stack, folder)
        run(folder / "cluster", config, "--", *options, cores=2)
        finished = output_of("squeue", "--noheader", "--states=COMPLETED").splitlines()
        assert finished, "no job went through Slurm"
        run(folder / "local", config, cores=2)
        on_cluster, local = metrics(folder / "cluster"), metrics(folder / "local")
        assert len(local)
        pd.testing.assert_frame_equal(on_cluster, local, check_exact=True)
        print(f"{len(finished)} jobs ran on Slurm; all {len(local)} metrics equal the local run's.")


if __name__ == "__main__":
    main(sys.argv[1:] or ["compressed"])
