"""A real Slurm of one node, on loopback, with all of its files in one folder."""

import getpass
import os
import socket
import subprocess
from contextlib import contextmanager

from support.ports import reserve_port
from support.server import kill_family
from support.waiting import until

CONFIG = """
ClusterName=vigil
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
MpiDefault=none
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/linear
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ReturnToService=2
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


class Slurm:
    """Its one node runs one job at a time."""

    def __init__(self, folder):
        self.env = {"SLURM_CONF": str(folder / "slurm.conf")}
        values = {"controller_port": reserve_port(), "node_port": reserve_port()}
        values |= {"host": socket.gethostname().partition(".")[0], "user": getpass.getuser()}
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder, **values))
        (folder / "spool").mkdir()

    def start(self, *command):
        env = {**os.environ, **self.env, "PATH": f"{os.environ['PATH']}:/usr/sbin"}
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return subprocess.Popen(command, env=env, **quiet)

    def __call__(self, *command):
        env = {**os.environ, **self.env}
        return subprocess.run(command, env=env, capture_output=True, text=True).stdout.strip()

    def job(self, state):
        """The id of the kernel's job, once it is in this state."""
        return until(lambda: self("squeue", "-h", "-n", "jupyter", "-t", state, "-o", "%i"), state)

    def cancel_all(self):
        self("scancel", "--me")
        until(lambda: not self("squeue", "-h"), "the jobs to end")


@contextmanager
def one_node(folder):
    slurm = Slurm(folder)
    daemons = [slurm.start(name, "-D") for name in ("slurmctld", "slurmd")]
    try:
        until(lambda: slurm("sinfo", "-h", "-o", "%t") == "idle", "the node to be idle")
        yield slurm
    finally:
        slurm("scancel", "--me")
        for daemon in daemons:
            kill_family(daemon)
