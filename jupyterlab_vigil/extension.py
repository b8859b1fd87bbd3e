"""The server extension: its settings, and the wiring of its parts."""

from jupyter_server.extension.application import ExtensionApp


class Vigil(ExtensionApp):
    name = "jupyterlab_vigil"
