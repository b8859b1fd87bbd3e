"""`jupyter vigil status`."""

import json
import os
import shutil
import sys
from argparse import Namespace

from ..connection.status import read_status
from ..connection.target import address_of
from ..screen.status import OFFLINE_NOTE, describe_status, fit_status


def status(arguments: Namespace) -> None:
    found = read_status(address_of(arguments))
    if arguments.json:
        print(json.dumps(found, indent=2))
        if found["source"] == "journal":
            print(OFFLINE_NOTE, file=sys.stderr)
    elif arguments.all or not (sys.stdout.isatty() or "COLUMNS" in os.environ):
        print(describe_status(found))
    else:
        print(fit_status(found, shutil.get_terminal_size()))
