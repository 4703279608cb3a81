"""The README and docs/: their links lead somewhere, and their commands are the product's."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from markdown_it import MarkdownIt

from preservation.cli.main import _parser
from preservation.errors import WrongUsage

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PARSER = _parser()
VARYING = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d+ mounts"
REPOSITORY_PATH = r"(?<![\w/])(?:benchmarks|deploy|preservation|scripts|tests)/[\w./-]*"

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def tokens(page, kind):
    blocks = MarkdownIt().enable("table").parse(page.read_text())
    return [t for block in blocks for t in (block, *(block.children or ())) if t.type == kind]


def anchors(page):
    blocks = MarkdownIt().parse(page.read_text())
    titles = [blocks[n + 1].content for n, t in enumerate(blocks) if t.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """The file and the anchor of each link or picture that stays within the repository."""
    addresses = [t.attrs["href"] for t in tokens(page, "link_open")]
    addresses += [t.attrs["src"] for t in tokens(page, "image")]
    return [
        ((page.parent / address.path).resolve() if address.path else page, address.fragment)
        for address in map(urlsplit, addresses)
        if not address.scheme
    ]


def resolves(file, anchor):
    return file.exists() and (not anchor or anchor in anchors(file))


def refusal(command):
    """What the parser has against a command in the manual, or nothing."""
    command = re.sub(r"[][]|\.\.\.", "", command).replace("$sizes", "small")
    command = re.sub("--database (-|URL)", "--database postgresql:///name", command)
    try:
        PARSER.parse_args(shlex.split(command, comments=True))
    except WrongUsage as error:
        return f"strongroom {command}: {error}"
    return ""


@every_page
def test_every_link_resolves(page):
    assert [link for link in links(page) if not resolves(*link)] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}


def test_every_page_that_the_source_names_exists():
    folders = ("benchmarks", "deploy", "preservation", "scripts", "templates")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*")]
    source = b"\n".join(f.read_bytes() for f in files if f.is_file() and f.suffix != ".pyc")
    named = set(re.findall(r"(docs/[\w-]+\.md)#?([\w-]*)", source.decode(errors="replace")))

    assert named and [name for name in named if not resolves(ROOT / name[0], name[1])] == []


@every_page
def test_every_file_that_a_page_names_exists(page):
    code = " ".join(t.content for kind in ("code_inline", "fence") for t in tokens(page, kind))
    named = re.findall(REPOSITORY_PATH, code)

    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_source_path_on_the_architecture_page_exists():
    spans = {t.content for t in tokens(ROOT / "docs/architecture.md", "code_inline")}
    paths = {span for span in spans if span.endswith((".py", "/")) and span != "tasks.py"}
    bases = (ROOT, ROOT / "preservation", ROOT / "preservation/storage")

    assert paths and [p for p in paths if not any((base / p).exists() for base in bases)] == []


def test_every_command_in_an_example_parses():
    examples = "".join(t.content for page in PAGES for t in tokens(page, "fence"))
    command = r"(?:^|^\$ |; do |\$\()strongroom ([^|;)\n]+)"
    commands = re.findall(command, examples.replace("\\\n", ""), re.M)

    assert commands and list(filter(None, map(refusal, commands))) == []


def test_every_command_in_a_sentence_parses_but_for_what_it_leaves_out():
    spans = {t.content for page in PAGES for t in tokens(page, "code_inline")}
    commands = [s.removeprefix("strongroom ") for s in spans if s.startswith("strongroom ")]
    refusals = [refusal(command) for command in commands if "--help" not in command]

    assert commands and [why for why in refusals if why and "are required" not in why] == []


@pytest.mark.long
def test_the_first_archive_goes_as_its_page_shows(tmp_path):
    shown = "".join(t.content for t in tokens(ROOT / "docs/first-archive.md", "fence"))
    commands = re.findall(r"^\$ (.*)", shown, re.M)
    script = "".join(f"echo {shlex.quote(f'$ {command}')}\n{command}\n" for command in commands)
    environment = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "PYTHONPATH": str(ROOT)}

    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )

    def lines(text):
        return [line.rstrip() for line in re.sub(VARYING, "*", text).splitlines()]

    assert (done.returncode, done.stderr) == (0, "")
    assert lines(done.stdout.replace(str(tmp_path), "/tmp/first")) == lines(shown)
