"""What reading and writing a script must agree on: comments, strings and magics."""

import re
from collections.abc import Iterable, Iterator

#: By language: the sign of a line comment, and the endings of its files.
LANGUAGES = {
    "python": ("#", (".py",)),
    "r": ("#", (".r",)),
    "julia": ("#", (".jl",)),
    "bash": ("#", (".sh", ".bash")),
    "ruby": ("#", (".rb",)),
    "powershell": ("#", (".ps1",)),
    "javascript": ("//", (".js",)),
    "typescript": ("//", (".ts",)),
    "c++": ("//", (".cpp",)),
    "c#": ("//", (".cs",)),
    "f#": ("//", (".fsx", ".fs")),
    "go": ("//", (".go",)),
    "groovy": ("//", (".groovy",)),
    "java": ("//", (".java",)),
    "kotlin": ("//", (".kt", ".kts")),
    "rust": ("//", (".rs",)),
    "scala": ("//", (".scala",)),
    "stata": ("//", (".do",)),
    "matlab": ("%", (".m",)),
    "octave": ("%", (".m",)),
    "haskell": ("--", (".hs",)),
    "lua": ("--", (".lua",)),
    "sql": ("--", (".sql",)),
    "clojure": (";;", (".clj",)),
    "scheme": (";;", (".ss", ".scm")),
    "coconut": ("#", (".coco",)),
    "gnuplot": ("#", (".gp",)),
    "robotframework": ("#", (".robot", ".resource")),
    "sage": ("#", (".sage",)),
    "sos": ("#", (".sos",)),
    "tcl": ("#", (".tcl",)),
    "xonsh": ("#", (".xsh",)),
    "idl": (";", (".pro",)),
    "q": ("/", (".q",)),
    "logtalk": ("%", (".lgt", ".logtalk")),
    "maxima": ("/*", (".mac",)),
    "sas": ("/*", (".sas",)),
    "ocaml": ("(*", (".ml",)),
    "wolfram": ("(*", (".wolfram",)),
}
#: The cell magics whose body is in another language.
FOREIGN_LANGUAGES = (
    "R", "bash", "sh", "javascript", "js", "perl", "html", "latex", "markdown", "ruby", "script",
    "svg", "sql", "cython", "python",
)  # fmt: skip
_COMMENT_ENDS = {"/*": "*/", "(*": "*)"}
_ALIASES = {
    "sh": "bash",
    "ipython": "python",
    "ipython3": "python",
    "python3": "python",
    "wolfram language": "wolfram",
}

_QUOTE = re.compile(r"""\\.|\"\"\"|'''|["'#]""")
_MAGIC = re.compile(r"%{1,3}[A-Za-z]")
_OWN_MAGICS = {
    "rust": re.compile(r":[A-Za-z]"),
    "c#": re.compile(r"#![A-Za-z]"),
    "go": re.compile(r"(?:!\*?|%{1,3})[A-Za-z]"),
}
#: GoNB's `%%` would pass for a cell's marker behind a plain comment sign.
_GO_MAIN = re.compile(r"(?://gonb:)?(%%(?:\s*|\s+-.*))")
_PYTHON_MAGIC = re.compile(r"[!?]\s*[A-Za-z.~$\\/{}]|[A-Za-z_]\w*\s*=\s*(?:%{1,3}|!)[A-Za-z]")
# IPython takes these with no sign at all, so as comments they look like plain words.
_BARE_MAGIC = re.compile(
    r"(?:cat|cd|copy|cp|ddir|echo|ldir|ls|mkdir|mv|ren|rm|rmdir)(?:\s?$|\s[^=,])|\S*\?\s*$"
)


def language_key(name: str) -> str:
    key = name.lower().replace("sharp", "#")
    return "c++" if key.startswith("c++") else _ALIASES.get(key, key)


def comment_sign(language: str) -> str:
    return LANGUAGES.get(language, ("#",))[0]


def comment(line: str, sign: str) -> str:
    return " ".join(filter(None, (sign, line, _COMMENT_ENDS.get(sign))))


def uncomment(line: str, sign: str) -> str:
    if not line.startswith(sign):
        return line
    return without_comment_end(line[len(sign) :].removeprefix(" "), sign)


def without_comment_end(line: str, sign: str) -> str:
    end = _COMMENT_ENDS.get(sign)
    return line.removesuffix(end).removesuffix(" ") if end else line


class StringTracker:
    """Tracks whether the next line of Python or Julia begins inside a triple-quoted string."""

    def __init__(self, language: str) -> None:
        self._applies = language in ("python", "julia")
        self.open = ""

    def read(self, line: str) -> None:
        for token in _QUOTE.findall(line) if self._applies else ():
            if self.open:
                self.open = "" if token.startswith(self.open) else self.open
            elif token == "#":
                break
            elif token[0] != "\\":
                self.open = token
        if len(self.open) == 1:
            self.open = ""


def shift_magics(lines: Iterable[str], language: str, hide: bool, bare: bool) -> Iterator[str]:
    """
    Puts one comment sign before each magic, or takes one away. A comment that looks like a
    magic moves too, so that the way back is exact. `bare` includes those like `ls`.
    """
    sign, strings, continued = comment_sign(language), StringTracker(language), False
    signs = re.compile(f"(?:{re.escape(sign)} ?)*")
    for line in lines:
        code = line if continued else line.lstrip()
        indent = line[: len(line) - len(code)]
        words = signs.sub("", code, count=1)
        magic = sign not in ("%", *_COMMENT_ENDS) and _OWN_MAGICS.get(language, _MAGIC).match(words)
        if language == "python" and not magic:
            signless = bare and (not indent or words.rstrip().endswith("?"))
            magic = _PYTHON_MAGIC.match(words.lstrip()) or (signless and _BARE_MAGIC.match(words))
        if language == "go" and (main := _GO_MAIN.fullmatch(line)):
            yield f"//gonb:{main[1]}" if hide else main[1]
        elif continued or (magic and not strings.open):
            continued = language == "python" and line.rstrip().endswith("\\")
            yield indent + (f"{sign} {code}" if hide else uncomment(code, sign))
        else:
            strings.read(line)
            yield line
