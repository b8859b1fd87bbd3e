"""What an admin can set, as `c.Vigil.<name>` in `jupyter_server_config`."""

from traitlets import Bool, Enum, Float, Int, List, TraitError, TraitType, Unicode
from traitlets.config import Config, Configurable

from jupyterlab_vigil.core.durations import DurationError, parse_duration
from jupyterlab_vigil.core.outputs.limits import RateLimit


class Duration(TraitType[float, float | str]):
    """Seconds, or text such as `10m`."""

    info_text = "a duration"

    def validate(self, obj: object, value: object) -> float:
        try:
            return parse_duration(value)
        except DurationError as error:
            raise TraitError(str(error)) from None


class Settings(Configurable):
    """The traits of the extension, apart from it so that lower layers can read them."""

    #: Jupyter's limit on stream text, or None if it is turned off. The extension fills it in.
    rate_limit: RateLimit | None = RateLimit()

    default_timeout = Duration(
        0, help="The deadline of a cell for which nobody set one. 0 means none."
    ).tag(config=True)
    max_timeout = Duration(
        0, help="The longest deadline; it holds for cells without one too. 0 means no cap."
    ).tag(config=True)
    on_timeout = Enum(
        ["interrupt", "restart"],
        "interrupt",
        help="Whether to restart a kernel that ignores every interrupt after a deadline.",
    ).tag(config=True)
    on_memory = Enum(
        ["warn", "interrupt"],
        "warn",
        help="Whether to interrupt a cell whose kernel is about to reach its memory limit.",
    ).tag(config=True)
    show_lines = Bool(
        True, help="Find the line that a Python cell is on, and the one on which it died."
    ).tag(config=True)
    show_variables = Bool(
        True, help="Let those who may run code look at a Python kernel's variables while it works."
    ).tag(config=True)
    progress_interval = Duration(
        10, help="How often a running cell yields a heartbeat event and log line. 0 means never."
    ).tag(config=True)
    gateway_timeout = Duration(
        600,
        help="How long a gateway may be out of reach until its cells are lost. 0 means for ever.",
    ).tag(config=True)
    keep_kernels = Duration(
        3600,
        help="How long a kernel waits for a server after its own has crashed or detached. "
        "Time at work does not count, except under JupyterHub. 0 ends kernels with their server.",
    ).tag(config=True)
    max_queue_length = Int(
        10_000, min=1, help="How many requests may wait on one kernel. More are refused."
    ).tag(config=True)
    max_request_size = Int(
        32 * 2**20, min=1, help="The largest body of a request to Vigil's routes, in bytes."
    ).tag(config=True)

    coalesce = Bool(True, help="Merge a flood of output messages before sending it on.").tag(
        config=True
    )
    max_output_size = Int(
        None,
        allow_none=True,
        min=1000,
        help="Characters of text that a cell keeps. Past it, it keeps its head and a live tail. "
        "Unless it is set, a cell keeps 1 GB of output, and only floods are cut.",
    ).tag(config=True)
    max_widget_size = Int(
        None,
        allow_none=True,
        min=0,
        help="Bytes of widget state that the server mirrors for each kernel. Unless it is set, "
        "32 MB, or 1 GB for a kernel that has run a job with no page that saves its widgets.",
    ).tag(config=True)
    max_backlog_size = Int(
        None,
        allow_none=True,
        min=0,
        help="Bytes of missed messages kept for a websocket that reconnects. Unless it is set, "
        "16 MB, and for a client other than Vigil's page up to 1 GB of its own cells' displays.",
    ).tag(config=True)

    journal_path = Unicode(
        help="The journal's file. By default, `vigil/journal.sqlite` in Jupyter's data folder."
    ).tag(config=True)
    keep_history = Bool(
        True,
        help="With False, a job leaves the journal soon after it has ended and its notebook has "
        "its outputs.",
    ).tag(config=True)
    max_journal_age = Duration(
        30 * 86400, help="How long ended jobs stay in the journal. 0 means no limit."
    ).tag(config=True)
    max_journal_size = Int(
        2**30, min=0, help="Bytes of journal, past which the oldest jobs go. 0 means no limit."
    ).tag(config=True)
    max_log_size = Int(
        2**30,
        min=1000,
        help="Bytes of stream text kept per execution. Past it, head and tail are kept.",
    ).tag(config=True)
    lease_timeout = Float(
        20, min=0.5, help="Seconds after which a silent page no longer holds its notebooks."
    ).tag(config=True)

    save_variables = Enum(
        ["ask", "always", "never"],
        "ask",
        help="Whether Python kernels' variables are saved between cells: for the notebooks that "
        "their user has agreed to, for all, or never, not even on request.",
    ).tag(config=True)
    variables_path = Unicode(
        help="Where variables are saved. By default, `vigil/variables` in Jupyter's data folder."
    ).tag(config=True)
    max_variables_size = Int(
        20 * 2**30, min=0, help="Bytes of saved variables, past which saves fail. 0 means no limit."
    ).tag(config=True)
    max_variables_age = Duration(
        14 * 86400, help="How long saved variables outlast their kernel. 0 means no limit."
    ).tag(config=True)

    notify_urls = List(
        Unicode(),
        help="Apprise URLs, told of failures, long jobs and prompts when nobody is looking.",
    ).tag(config=True)
    notify_after = Duration(10, help="How long a job must run to be worth a notification.").tag(
        config=True
    )
    public_url = Unicode(
        help="The address at which people reach this server, for the links in notifications."
    ).tag(config=True)
    log_path = Unicode(help="A file that gets Vigil's log lines too.").tag(config=True)


def remove_invalid(section: Config) -> list[str]:
    """Removes bad settings, each of which would void all after it. Returns a message for each."""
    problems = []
    for name in [name for name in section if name in Settings.class_trait_names(config=True)]:
        try:
            Settings(config=Config({Settings.__name__: {name: section[name]}}))
        except (TraitError, ValueError) as error:
            del section[name]
            problems.append(f"c.Vigil.{name} is ignored: {str(error).rstrip('.')}.")
    return problems
