"""Runs notebooks for `jupyter vigil run` and for `jupyterlab_vigil.run`."""
