"""A private Slurm cluster of one node, on the loopback address."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

PARTITION = "cells"
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "sinfo", "squeue")
_CONFIG = """\
ClusterName=scuddo
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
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
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory={megabytes}
PartitionName={partition} Nodes=ALL State=UP
"""


def obstacle():
    """Why no cluster can be started here, or None."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        return f"Slurm is not installed (no {', '.join(missing)})"
    return "the test cluster runs as root" if os.geteuid() else None


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        for listener in (first, second):
            listener.bind(("127.0.0.1", 0))
        return [listener.getsockname()[1] for listener in (first, second)]


def _wait(is_ready, log):
    for _ in range(300):
        if is_ready():
            return
        time.sleep(0.2)
    raise TimeoutError(log.read_text())


@contextmanager
def cluster(cpus=8, megabytes=16000):
    """Yields the environment in which Slurm's commands reach it."""
    with tempfile.TemporaryDirectory(prefix="slurm-") as name, ExitStack() as daemons:
        folder, host = Path(name), socket.gethostname().partition(".")[0]
        key, log, config = folder / "munge.key", folder / "log", folder / "slurm.conf"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        node = {"host": host, "cpus": cpus, "megabytes": megabytes, "partition": PARTITION}
        config.write_text(_CONFIG.format(ports=_free_ports(), folder=folder, **node))
        own = {"SLURM_CONF": str(config)}
        output = daemons.enter_context(log.open("w"))

        def start(*command):
            daemon = subprocess.Popen(command, env=os.environ | own, stdout=output, stderr=output)
            daemons.callback(daemon.wait)
            daemons.callback(daemon.terminate)

        def is_idle():
            state = subprocess.run(["sinfo", "-ho%t"], env=os.environ | own, capture_output=True)
            return state.stdout.strip() == b"idle"

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        _wait((folder / "munge.socket").exists, log)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", host)
        _wait(is_idle, log)
        yield own
