"""The README's example, run as written, learns a nearly optimal policy."""

from tests.test_docs import ROOT, fenced, run_examples


def test_the_example_ends_with_a_small_gap(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = run_examples("\n".join(fenced(ROOT / "README.md", "python")), "README.md")
    (gap,) = (line for line in printed if line.startswith("gap "))
    print(gap)
    assert 0 <= float(gap.removeprefix("gap ").removesuffix("%")) < 1  # zero-wait's is 27
