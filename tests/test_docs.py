"""The manual's examples run, and its links lead somewhere."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

from aoi_gym import load_scenario, solve
from aoi_gym.cli.main import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def fenced(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def run_examples(code, name):
    """Run the code, check each `# prints` comment, and return the last output of each line that prints."""
    printed = {}

    def print_by_line(*values, sep=" "):
        printed[inspect.currentframe().f_back.f_lineno] = sep.join(map(str, values))

    exec(compile(code, name, "exec"), {"print": print_by_line})
    promises = dict(enumerate((line.partition("# prints ")[2] for line in code.splitlines()), start=1))
    promised = {number: text for number, text in promises.items() if text}
    assert {number: printed.get(number) for number in promised} == promised
    return list(printed.values())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if fenced(page, "python")], ids=lambda page: page.name
)
def test_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(fenced(page, "python"))
    # The README's training takes a minute, so only `.ci/slow` runs it in full.
    run_examples(code.replace(".learn(100_000)", ".learn(1)"), page.name)


def test_scenario_files_in_the_manual_solve(tmp_path):
    independent, markov = fenced(ROOT / "docs" / "reference" / "scenarios.md", "toml")
    for text in (independent, markov):
        (path := tmp_path / "link.toml").write_text(text, encoding="utf-8")
        assert solve(path).sampling_rate == pytest.approx(load_scenario(path).max_rate)


def test_the_reference_lists_every_command():
    page = (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    assert f"{{{','.join(re.findall(r':path: (.*)', page))}}}" in build_parser([]).format_usage()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "docs" / "update_reference.py"))
    for page in script["PAGES"]:
        assert page.read_text(encoding="utf-8") == script["updated"](page), "run docs/update_reference.py"
