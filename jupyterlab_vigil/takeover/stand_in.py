"""A running keeper of release 0.1.0 starts its stand-in by this module's path."""

from jupyterlab_vigil.server.takeover.stand_in import main as main
