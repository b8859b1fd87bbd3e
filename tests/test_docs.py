"""The manual's links lead somewhere, and it names what users can set and call."""

import re
from pathlib import Path

import pytest

from jupyterlab_vigil.cli.arguments import build_parser
from jupyterlab_vigil.server.extension import Vigil

ROOT = Path(__file__).parent.parent
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [
    *MANUAL,
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("benchmarks/**/*.md")),
    *sorted(ROOT.glob("examples/*/README.md")),
]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.M | re.S)


def links(page):
    """Each relative link, as a path and an anchor."""
    for target in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_link_resolves(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {path for path, _ in links(MANUAL[0])}
    assert [page for page in MANUAL[1:] if page.resolve() not in linked] == []


def test_the_reference_has_every_setting_and_command():
    settings = (ROOT / "docs/reference/settings.md").read_text("utf-8")
    for name, trait in Vigil.class_traits(config=True).items():
        if trait.this_class.__module__.startswith("jupyterlab_vigil"):
            assert f"| `{name}` " in settings
    page = (ROOT / "docs/reference/command.md").read_text("utf-8")
    [commands] = [each for each in build_parser()._actions if isinstance(each.choices, dict)]
    for name in commands.choices:
        assert f"`{name}" in page


def test_no_page_installs_vigil_by_its_bare_name():
    """It is on no registry, so that name would find nothing, or a stranger's package."""
    bare = re.compile(r"\b(install|add)( -\S+)* ['\"]?jupyterlab[-_]vigil")
    assert [page for page in PAGES if bare.search(page.read_text("utf-8"))] == []
