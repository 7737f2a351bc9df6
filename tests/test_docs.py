"""Every example in the README and docs/ runs, page by page, in an empty folder.

A block that begins `# file: NAME` is written there first. Python blocks run as scripts, and shell blocks line
by line. A comment `<!-- needs field data -->` or `<!-- not run: why -->` may stand above a block.
`example_outputs.py` says what each must print and write. The examples of each release are kept, and run too
unless a later page has the very same ones.
"""

import re
import shlex
import tomllib
from dataclasses import asdict
from pathlib import Path

import forked
import pytest
from example_outputs import has, output_of

import wellposed as wp
from wellposed.forward.parameters import PARAMETERS
from wellposed.inference.noise.sizes import SIZES

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RELEASES = {"71dea3c": "released-examples.txt", "b4ffe6d": "released-examples-2.txt"}
# A release's examples test the interface. Today's see to the default noise, full samples and figure files.
HASTE = """
from wellposed.inference import problem
build = problem.build_problem
problem.build_problem = lambda tests, model=None, noise=None: build(tests, model, noise or "white")
from wellposed.inference.fitting import Settings
check = Settings.__post_init__
Settings.__post_init__ = lambda self: (check(self), vars(self).update(ess=min(self.ess, 100)))[0]
import wellposed.report.folder as outputs
outputs.presentation_files = lambda record, sections=(): {}
outputs.figure_files = lambda figures: {}
"""
# The README's examples draw their report's figures, and tests/presentation looks at each kind of them.
UNDRAWN = """
import wellposed.report
from matplotlib.figure import Figure
from wellposed.figures.canvas import files_of
def drawn(document):
    blank = files_of("", Figure((1, 1)))
    return {picture.name + suffix: blank[suffix] for picture in document.pictures for suffix in blank}
wellposed.report._drawn = drawn
"""


def text_of(page):
    return PAGES[page].read_text("utf-8")


def commands(language, code):
    if language == "python":
        return [["-c", code]]
    lines = [shlex.split(line, comments=True) for line in code.splitlines()] if language == "sh" else []
    assert all(line[0] == "wellposed" for line in lines), code
    return [["-m", *line] for line in lines]


def runnable(text, mark):
    return [c for above, *block in BLOCK.findall(text) if above == mark for c in commands(*block)]


def cases(texts):
    return [
        (page, mark) for page in texts for mark in ("", "needs field data") if runnable(texts[page], mark)
    ]


def files_in(text):
    """Those that the examples need, by name."""
    named = (re.match(r"(?s)# file: (\S+)\n(.*)", code) for _, _, code in BLOCK.findall(text))
    return {each[1]: each[2] for each in named if each}


def run_examples(text, mark, folder, request, prelude=""):
    if mark:
        request.getfixturevalue("field")
    for name, content in files_in(text).items():
        (folder / name).write_text(content, "utf-8")
    for arguments in runnable(text, mark):
        run = forked.python(arguments, folder, prelude)
        assert run.returncode == 0, f"{arguments}\n{run.stderr}"
        expected = output_of(arguments)
        assert [part for part in expected.prints if not has(run.stdout, part)] == [], run.stdout
        assert prelude == HASTE or [name for name in expected.writes if not (folder / name).is_file()] == []


@pytest.mark.parametrize(("page", "mark"), cases({page: text_of(page) for page in PAGES}))
def test_the_examples_run(page, mark, tmp_path, request):
    run_examples(text_of(page), mark, tmp_path, request, "" if page == "README.md" else UNDRAWN)


def released_pages(release):
    frozen = (ROOT / "tests" / "fixtures" / RELEASES[release]).read_text("utf-8")
    return dict(page.split("\n", 1) for page in frozen.split("\n==== ")[1:])


def is_part_of(text, later, mark):
    """Whether the examples of a later page begin with all of these, on the same files."""
    own = runnable(text, mark)
    return runnable(later, mark)[: len(own)] == own and files_in(later) == files_in(text)


def released_cases():
    """Those that no later page runs already."""
    later, found = [text_of(page) for page in PAGES], []
    for release in reversed(RELEASES):
        texts = released_pages(release)
        for page, mark in cases(texts):
            if not any(is_part_of(texts[page], text, mark) for text in later):
                found.append((release, page, mark))
        later += texts.values()
    return found


def test_a_released_example_is_run_unless_a_later_one_is_the_same():
    page = "```toml\n# file: a.toml\nrate = 1\n```\n```sh\nwellposed check a.toml\n```\n"
    longer = page + "```sh\nwellposed fit a.toml\n```\n"
    assert is_part_of(page, longer, "") and not is_part_of(longer, page, "")
    assert not is_part_of(page, page.replace("rate = 1", "rate = 2"), "")
    assert not is_part_of(page, page.replace("check", "fit"), "")


@pytest.mark.parametrize(("release", "page", "mark"), released_cases())
def test_the_examples_of_each_release_still_run(release, page, mark, tmp_path, request):
    run_examples(released_pages(release)[page], mark, tmp_path, request, HASTE)


def test_an_output_with_another_number_is_noticed():
    assert has("S   2.1e-4  data", "S ~2e-4 data") and not has("S 2.3e-4 data", "S ~2e-4 data")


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
    ranged = {name: p for name, p in PARAMETERS.items() if p.plausible and name != "Kz"}
    angles = [name for name, p in ranged.items() if p.period]  # Any direction is as likely as another.
    assert listed == {name: p.plausible for name, p in ranged.items() if name not in angles}
    assert [name for name in angles if f"`{name}`" not in text_of("models.md")] == []


def test_the_table_of_learnt_sizes_is_the_codes():
    section = text_of("inference.md").split("### The learnt sizes")[1].split("###")[0]
    listed = {name: float(size) for name, size in re.findall(r"(?m)^\| (\w+) \| ([\d.]+) \|", section)}
    assert listed == asdict(SIZES)


def test_the_readme_lists_every_page_and_the_python_page_every_name():
    assert [page for page in PAGES if f"docs/{page}" not in text_of("README.md")] == ["README.md"]
    assert [name for name in wp.__all__ if not re.search(rf"[`.]{name}\b", text_of("python.md"))] == []
