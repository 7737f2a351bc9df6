"""Every example in the README and docs/ runs, page by page, in an empty folder.

A block that begins `# file: NAME` is written there first. Python blocks run as scripts, and shell blocks line
by line. A comment `<!-- needs field data -->` or `<!-- not run: why -->` may stand above a block.
"""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import wellposed as wp
from wellposed.forward.parameters import PARAMETERS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return PAGES[page].read_text("utf-8")


def commands(language, code):
    if language == "python":
        return [["-c", code]]
    lines = [shlex.split(line, comments=True) for line in code.splitlines()] if language == "sh" else []
    assert all(line[0] == "wellposed" for line in lines), code
    return [["-m", *line] for line in lines]


def runnable(page, mark):
    return [c for above, *block in BLOCK.findall(text_of(page)) if above == mark for c in commands(*block)]


@pytest.mark.parametrize(
    ("page", "mark"), [(p, mark) for p in PAGES for mark in ("", "needs field data") if runnable(p, mark)]
)
def test_the_examples_run(page, mark, tmp_path, request):
    if mark:
        request.getfixturevalue("field")
    for _, _, code in BLOCK.findall(text_of(page)):
        if named := re.match(r"# file: (\S+)\n", code):
            (tmp_path / named[1]).write_text(code[named.end() :], "utf-8")
    for arguments in runnable(page, mark):
        run = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, f"{arguments}\n{run.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere_and_toml_parses(page):
    for above, language, code in BLOCK.findall(text_of(page)):
        assert above in ("", "needs field data") or above.startswith("not run: ")
        assert language != "toml" or tomllib.loads(code)
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = PAGES[page].parent / (name or page)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_table_of_priors_is_the_codes():
    rows = re.findall(r"(?m)^\| (`.*`) \| ([-\d.e]+) \| ([-\d.e]+) \|", text_of("inference.md"))
    listed = {
        name: (float(low), float(high)) for names, low, high in rows for name in re.findall(r"\w+", names)
    }
    assert listed == {name: p.plausible for name, p in PARAMETERS.items() if p.plausible and name != "Kz"}


def test_the_readme_lists_every_page_and_the_python_page_every_name():
    assert [page for page in PAGES if f"docs/{page}" not in text_of("README.md")] == ["README.md"]
    assert [name for name in wp.__all__ if not re.search(rf"[`.]{name}\b", text_of("python.md"))] == []
