"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from aoi_gym import load_scenario, solve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def fenced(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if fenced(page, "python")], ids=lambda page: page.name
)
def test_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(fenced(page, "python"))
    exec(compile(code, page.name, "exec"), {})
    printed = capsys.readouterr().out
    for promised in re.findall(r"# prints (.*)", code):
        assert promised in printed


def test_scenario_files_in_the_manual_solve(tmp_path):
    (text,) = fenced(ROOT / "docs" / "scenarios.md", "toml")
    (path := tmp_path / "link.toml").write_text(text, encoding="utf-8")
    assert solve(path).sampling_rate == pytest.approx(load_scenario(path).max_rate)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
