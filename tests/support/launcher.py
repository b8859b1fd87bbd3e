"""Plays `srun`: runs a command in a process that is not its descendant, and passes no signal on.

It waits for as long as the file that $HELD names exists.
"""

import os
import signal
import subprocess
import sys
import time

while os.path.exists(os.environ.get("HELD", "")):
    time.sleep(0.02)
ended, tell = os.pipe()
if os.fork() == 0:
    os.setsid()
    if os.fork() == 0:
        env = {key: value for key, value in os.environ.items() if key != "JPY_PARENT_PID"}
        code = subprocess.call(sys.argv[1:], env=env, start_new_session=True)
        os.write(tell, bytes([code if code >= 0 else 128 - code]))
    os._exit(0)
signal.signal(signal.SIGINT, signal.SIG_IGN)
os.wait()
sys.exit(os.read(ended, 1)[0])
