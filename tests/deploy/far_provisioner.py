"""A provisioner like a cluster's: Jupyter gets ports and a way to signal, but no child process."""

import os
import signal
import subprocess
from contextlib import suppress

import psutil
from jupyter_client.provisioning import KernelProvisionerBase


class FarProvisioner(KernelProvisionerBase):
    _pid = None

    @property
    def has_process(self):
        return self._pid is not None

    async def pre_launch(self, **kwargs):
        self.parent.write_connection_file()
        self.connection_info = self.parent.get_connection_info()
        return await super().pre_launch(cmd=self.parent.format_kernel_cmd(), **kwargs)

    async def launch_kernel(self, cmd, **kwargs):
        # The shell ends at once, so the kernel is no child of the server.
        detach = ["sh", "-c", '"$@" >/dev/null 2>&1 & echo $!', "sh", *cmd]
        self._pid = int(subprocess.check_output(detach, env=kwargs["env"]))
        return self.connection_info

    async def poll(self):
        with suppress(psutil.Error):
            if self._pid and psutil.Process(self._pid).status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    async def wait(self):
        self._pid = None
        return 0

    async def send_signal(self, signum):
        with suppress(ProcessLookupError):
            if self._pid:
                os.kill(self._pid, signum)

    async def kill(self, restart=False):
        await self.send_signal(signal.SIGKILL)

    async def terminate(self, restart=False):
        await self.send_signal(signal.SIGTERM)

    async def cleanup(self, restart=False):
        pass
