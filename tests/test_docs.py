"""The docs' commands run, print what the docs show, and their links lead somewhere."""

import os
import re
import shlex
import shutil
from pathlib import Path

import generate
import pytest

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"(?:Save this as `([^`]+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)
FROM_NOTHING = {"walkthrough", "python", "fa"}


def blocks(name):
    return BLOCK.findall(PAGES[name].read_text(encoding="utf-8"))


def commands(language, text):
    """Each command's arguments, and its output where the page shows it."""
    if language == "console":
        parts = [part.partition("\n") for part in re.split(r"(?m)^\$ ", text)[1:]]
        return [(shlex.split(line)[1:], shown.strip()) for line, _, shown in parts]
    lines = text.replace("\\\n", "").splitlines() if language == "sh" else []
    # Downloading is tested against a server of its own.
    wanted = [line for line in lines if line.startswith("iranlife ") and "--download" not in line]
    return [(shlex.split(line, comments=True)[1:], None) for line in wanted]


RUNNABLE = [
    name for name in PAGES if any(kind == "python" or commands(kind, text) for _, kind, text in blocks(name))
]


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
@pytest.mark.parametrize("name", RUNNABLE)
def test_what_a_page_shows_runs(name, run, request, tmp_path):
    shutil.copytree(ROOT / "docs/example", tmp_path, dirs_exist_ok=True)
    if name not in FROM_NOTHING:
        request.getfixturevalue("real_copy")
        for path in (request.getfixturevalue("shared") / "data").iterdir():
            (shutil.copy if os.name == "nt" else os.symlink)(path, tmp_path / path.name)
    names = {}
    for file, language, text in blocks(name):
        if file:
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_text(text, encoding="utf-8")
        if language == "python":
            exec(text, names)
        for arguments, shown in commands(language, text):
            result = run(*arguments, exits=2 if (shown or "").startswith("Error") else 0)
            assert shown in (None, result.output.strip()), result.output


def test_the_generated_pages_are_current(bundled_house):
    for name, text in generate.pages(bundled_house).items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_links_lead_somewhere_and_every_page_is_linked():
    linked = set()
    for page in PAGES.values():
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page.name, target)
            linked.add(path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
                slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
                assert anchor in slugs, (page.name, target, anchor)
    assert linked >= set(PAGES.values())
