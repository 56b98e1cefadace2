"""The manual's commands and snippets run and print what it shows, and its links lead somewhere.

With IRANLIFE_REWRITE_DOCS=1, the real output is written into the pages instead.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import generate
import pytest
from samples import posix

import iranlife
from iranlife.schemas.recipe import Recipe

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"(?ms)(?:`([^`\n]+)`:\n\n)?^```(\w*)\n(.*?)^```")
# The pages of one sitting share a folder. The tutorial starts in an empty one, and the rest after a build.
FROM_NOTHING = ["tutorial", "recipes", "loading", "yearly"]
# The architecture page's example is a part of the source, and is run with the tests of the corrections.
AFTER_A_BUILD = [name for name in PAGES if name not in (*FROM_NOTHING, "architecture")]
# CI itself runs `make test`. The way to a build has a test of its own, below.
STARTERS = {"make run", "make test", "python tasks.py run", "python tasks.py test"}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


class Reader:
    """Does what a page tells its reader to do. Each method takes a block of that language."""

    def __init__(self, run):
        self.run = run

    def follow(self, name):
        for file, language, text in BLOCK.findall(text_of(name)):
            if (real := getattr(self, language)(text, file)) and real != text:
                if not os.environ.get("IRANLIFE_REWRITE_DOCS"):
                    assert text == real, f"{name}: if the new output is right, set IRANLIFE_REWRITE_DOCS=1"
                PAGES[name].write_text(text_of(name).replace(text, real), encoding="utf-8")

    def _command(self, line, exits=0):
        program, *arguments = shlex.split(line)
        assert program == "iranlife", line
        return self.run(*arguments, exits=exits)

    def sh(self, text, file):
        for line in text.splitlines():
            if line not in STARTERS:
                self._command(line)

    def console(self, text, file):
        line, *shown = text.splitlines()
        refused = text.startswith("Error", len(line) + 1)
        result = self._command(line.removeprefix("$ "), exits=2 * refused)
        real = (result.stderr if refused else result.stdout).rstrip().splitlines()
        if shown[-1:] == ["…"] and len(real) >= len(shown):
            real = [*real[: len(shown) - 1], "…"]
        return "\n".join([line, *real, ""])

    def python(self, text, file):
        exec(text, {})

    def r(self, text, file):
        """Only the query is run, by a client that knows nothing of iranlife. CI has no R."""
        path, query = re.findall(r'"([^"]+)"', text)
        with duckdb.connect(path, read_only=True) as client:
            assert client.sql(query).fetchall()

    def csv(self, text, file):
        Path(file).write_text(text, encoding="utf-8")

    def jinja(self, text, file):
        Path(file).parent.mkdir()
        self.csv(text, file)

    def toml(self, text, file):
        if file.endswith(".toml"):
            self.csv(text, file)
        else:
            Recipe.from_toml(f"{Path('mine.toml').read_text(encoding='utf-8')}\n{text}", "", name="mine")

    def diff(self, text, file):
        old, new = (line[1:] for line in text.splitlines())
        before = Path(file).read_text(encoding="utf-8")
        assert before.count(old) == 1
        self.csv(before.replace(old, new), file)


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_the_tutorial_and_the_guides_that_continue_it(run):
    for name in FROM_NOTHING:
        Reader(run).follow(name)


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
@pytest.mark.parametrize("name", [name for name in AFTER_A_BUILD if "```" in text_of(name)])
def test_a_page_after_a_first_build(name, run, first_house, tmp_path):
    shutil.copy(first_house.path, tmp_path / "iranlife.duckdb")
    Reader(run).follow(name)


@posix
@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_readmes_first_commands_lead_to_a_build(tmp_path):
    for name in ("Makefile", "tasks.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/installed").touch()
    # The installed command is stood in for by one that prints its arguments.
    (tmp_path / ".venv/bin/iranlife").write_text('#!/bin/sh\necho iranlife "$@"')
    (tmp_path / ".venv/bin/iranlife").chmod(0o755)
    command = ["make", "--silent", "--no-print-directory", "run", f"PYTHON={sys.executable}"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "iranlife build\n"


def test_commands_and_options_in_sentences_exist():
    commands = {context.command_path: context.command for context in generate.command_tree()}
    flags = {
        path: {f for option in command.params for f in option.opts} for path, command in commands.items()
    }
    for name in PAGES:
        for span in re.findall(r"`([^`\n]+)`", BLOCK.sub("", text_of(name))):
            allowed = set().union(*flags.values())
            if span.startswith("iranlife "):
                allowed = flags[max((path for path in flags if f"{span} ".startswith(f"{path} ")), key=len)]
            assert set(re.findall(r"(?<!\S)--[a-z][\w-]*", span)) <= {*allowed, "--help"}, (name, span)


def test_the_reference_is_current(bundled_house):
    assert text_of("reference") == generate.reference(bundled_house), "run python docs/generate.py"


def test_the_citation_names_this_version():
    assert f"\nversion: {iranlife.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_links_lead_somewhere_and_every_page_is_linked():
    linked = set()
    for name, page in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(name)):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (name, target)
            linked.add(path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
                slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
                assert anchor in slugs, (name, target, anchor)
    assert linked >= set(PAGES.values())
