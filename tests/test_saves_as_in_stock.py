"""Seeded saves, with Vigil and without, as a user who is not root. `VIGIL_SEEDS=50` plays more.

A person's save leaves all as stock's does. Vigil's own write may also give the file a new inode,
and if it fails it leaves the file as it was.
"""

import os
import random
import resource
import shutil
import struct
import subprocess
import sys
from contextlib import contextmanager, suppress

import nbformat
import pytest
from support.server import Refused, Server
from support.user import GID, UID, as_user

from jupyterlab_vigil.core.atomic_file import linux

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Needs Linux")

SEEDS = range(int(os.environ.get("VIGIL_SEEDS", "1")))
COLLEAGUE, TEAM, STRANGERS = 1234, 4321, 4322
OLD_SIZE = 30_000


def acl_for(user, rights):
    """The owner and the group may write, and `user` has these rights. As Linux stores it."""
    entries = [(1, 7, -1), (2, rights, user), (4, 6, -1), (16, 7, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)


def set_acl(path, kind, user, rights):
    os.setxattr(path, f"system.posix_acl_{kind}", acl_for(user, rights))


def behind_a_link(file):
    file.rename(file.with_name("real.ipynb"))
    file.symlink_to("real.ipynb")


#: What people do to a notebook and its folder. The last ones take root.
TRAITS = {
    "private": lambda file: file.chmod(0o600),
    "read-only": lambda file: file.chmod(0o444),
    "own ACL": lambda file: set_acl(file, "access", COLLEAGUE, 4),
    "folder's default ACL": lambda file: set_acl(file.parent, "default", COLLEAGUE, 6),
    "tags": lambda file: os.setxattr(file, "user.xdg.tags", b"red"),
    "no dump": lambda file: subprocess.run(["chattr", "+d", file], capture_output=True),
    "hard link": lambda file: os.link(file, file.with_name("link.ipynb")),
    "symbolic link": behind_a_link,
    "set-group-id folder": lambda file: file.parent.chmod(0o2775),
    "read-only folder": lambda file: file.parent.chmod(0o555),
    "team's": lambda file: os.chown(file, -1, TEAM),
    "another group's": lambda file: os.chown(file, -1, STRANGERS),
    "colleague's": lambda file: os.chown(file, COLLEAGUE, TEAM),
    "security label": lambda file: os.setxattr(file, "security.label", b"secret"),
}
#: With no others than these, Vigil's own write is a swap.
SWAPPABLE = {"private", "own ACL", "folder's default ACL", "tags", "symbolic link", "team's"}


def cases(seed):
    """Each trait alone, and then mixes."""
    chooser = random.Random(seed)
    alone = [[]] + [[name] for name in TRAITS] if seed == 0 else []
    mixes = [chooser.sample(list(TRAITS), chooser.randint(2, 5)) for _ in range(12)]
    return alone + [sorted(mix, key=list(TRAITS).index) for mix in mixes]


def notebook_with(source):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source, id="c")])


class Case:
    """One notebook in a folder of its own."""

    def __init__(self, server, name, traits):
        self.server, self.path = server, f"{name}/a.ipynb"
        self.file = server.root / self.path
        (self.file.parent / ".ipynb_checkpoints").mkdir(parents=True)
        nbformat.write(notebook_with("o" * OLD_SIZE), self.file)
        shutil.copy(self.file, self.file.parent / ".ipynb_checkpoints/a-checkpoint.ipynb")
        self.file.chmod(0o664)
        for each in (self.file.parent, *self.file.parent.rglob("*")):
            os.chown(each, UID, GID)
        for trait in traits:
            # Some take root, or another file system.
            with suppress(OSError):
                TRAITS[trait](self.file)
        # An open file keeps its inode's number from being used again.
        self._first = os.open(self.file, os.O_RDONLY)

    def save(self, source):
        model = {"type": "notebook", "content": notebook_with(source)}
        return self._status("PUT", f"api/contents/{self.path}", model)

    def write_as_vigil(self, source):
        edit = {"op": "set", "index": 0, "source": source}
        return self._status("POST", "vigil/api/notebook/edit", {"path": self.path, "edit": edit})

    def opens_as(self):
        with suppress(Refused):
            model = self.server.request("GET", f"api/contents/{self.path}")
            return model["content"]["cells"][0]["source"]
        return None

    def facts(self):
        """All that can be told of each file in the folder."""
        files = [each for each in self.file.parent.iterdir() if not each.is_dir()]
        return {each.name: self._facts_of(each) for each in files}

    def close(self):
        os.close(self._first)
        self.file.parent.chmod(0o755)

    def _facts_of(self, file):
        info = file.stat()
        flags = shutil.which("lsattr") and subprocess.run(
            ["lsattr", file.resolve()], capture_output=True
        ).stdout.partition(b" ")[0].replace(b"e", b"-")
        return {
            "same inode": info.st_ino == os.fstat(self._first).st_ino,
            "is a link": file.is_symlink(),
            "rights": (oct(info.st_mode), info.st_uid, info.st_gid),
            "links": info.st_nlink,
            "attributes": {name: os.getxattr(file, name) for name in os.listxattr(file)},
            "flags": flags,
            "content": (info.st_size, hash(file.read_bytes())),
        }

    def _status(self, *request):
        try:
            self.server.request(*request)
        except Refused as refusal:
            return refusal.status
        return 200


def but_for_inodes(facts):
    return {name: {**each, "same inode": None} for name, each in facts.items()}


@pytest.fixture(scope="module", params=[True, pytest.param(False, marks=pytest.mark.long)])
def servers(request, tmp_path_factory):
    """Stock's and Vigil's, with `use_atomic_writing` on or off."""
    started = []
    try:
        for has_vigil in (False, True):
            options = {"user": True, "groups": [TEAM], "vigil": has_vigil}
            setting = f"--FileContentsManager.use_atomic_writing={request.param}"
            started.append(Server(tmp_path_factory.mktemp("saves"), setting, **options))
            started[-1].keeps_backup = request.param
        yield started
    finally:
        for server in started:
            server.kill()


@pytest.fixture
def make_cases(servers, path):
    """Makes one notebook three times: for stock, for a person with Vigil, and for Vigil itself."""
    made = []

    def make(traits):
        for server in (servers[0], servers[1], servers[1]):
            made.append(Case(server, f"{path}-{len(made)}", traits))
        return made[-3:]

    yield make
    for case in made:
        case.close()


@contextmanager
def files_limited_to(size, servers):
    """As a full disk or a quota does, but the same for each server."""

    def limit(value):
        pids = [server.process.pid for server in servers]
        code = f"import resource as r\nfor p in {pids}: r.prlimit(p, r.RLIMIT_FSIZE, ({value}, -1))"
        subprocess.run(as_user([sys.executable, "-c", code]), check=True, cwd="/")

    limit(size)
    try:
        yield
    finally:
        limit(resource.RLIM_INFINITY)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_save_changes_only_what_it_changes_in_stock(servers, make_cases, seed):
    for traits in cases(seed):
        stock, person, vigil = make_cases(traits)
        status = stock.save("new")
        assert (person.save("new"), person.facts()) == (status, stock.facts()), traits
        assert (vigil.write_as_vigil("new") == 200) == (status == 200), traits
        assert but_for_inodes(vigil.facts()) == but_for_inodes(stock.facts()), traits
        if not servers[1].keeps_backup or "hard link" in traits:
            assert vigil.facts() == stock.facts(), traits
        elif set(traits) <= SWAPPABLE and linux.is_local(str(vigil.file.parent)):
            assert not vigil.facts()["a.ipynb"]["same inode"], traits


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fits", ["nothing", "the backup", "all but the end"])
def test_a_failed_save_leaves_what_it_leaves_in_stock(servers, make_cases, seed, fits):
    room = {"nothing": OLD_SIZE // 2, "the backup": OLD_SIZE * 3 // 2}.get(fits, 2 * OLD_SIZE)
    new = "n" * 2 * OLD_SIZE
    made = [(traits, *make_cases(traits)) for traits in cases(seed)]
    before = [vigil.facts() for *_, vigil in made]
    with files_limited_to(room, servers):
        for traits, stock, person, vigil in made:
            assert stock.save(new) == person.save(new) != 200, traits
            # Unlike a full disk, this limit would keep the old content from going back in.
            if fits != "nothing" or (servers[1].keeps_backup and "read-only folder" not in traits):
                assert vigil.write_as_vigil(new) != 200, traits
    for (traits, stock, person, vigil), old in zip(made, before, strict=True):
        assert person.facts() == stock.facts(), traits
        assert person.opens_as() == stock.opens_as(), traits
        assert vigil.facts() == old, traits


def test_a_new_notebook_takes_from_its_folder_what_it_takes_in_stock(make_cases):
    stock, _, vigil = make_cases(["folder's default ACL", "set-group-id folder"])
    found = []
    for case in (stock, vigil):
        case.path = case.path.replace("a.ipynb", "new.ipynb")
        if case is stock:
            case.save("1")
        else:
            case.server.post("notebook/edit", path=case.path, edit={"op": "insert", "source": "1"})
        found.append({**case.facts()["new.ipynb"], "content": None})
    assert found[0] == found[1]
