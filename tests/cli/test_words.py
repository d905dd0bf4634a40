"""What the commands say to a reader."""

import json

import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import Oracle
from aoi_gym.cli.main import main
from aoi_gym.progress import progress_bar


def said(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out.splitlines()


@pytest.mark.parametrize(
    ("flags", "rule", "gain"),
    [
        ("", "After an ACK, wait until the age is 11.72; after a NACK, send at once.", "21.3% less"),
        ("--scenario constant", "Never wait", "the same as zero-wait's"),
        ("--scenario rate-limited", "After an ACK, wait until the age is 28.94", "breaks the rate limit"),
        ("--scenario harvest", "Send when the age reaches", "34.9% less than zero-wait's 12.9575"),
        ("--scenario congestion", "Wait as in the table", "46.3% less"),
        (
            "--forward 1 --backward 0 --loss 0 --penalty deadline:9 --max-rate 0.2",
            "After an ACK, wait",
            "0. Zero",
        ),
    ],
)
def test_solve_opens_with_the_answer(flags, rule, gain, capsys):
    first, second, *_ = said(capsys, f"solve {flags}")
    assert first.startswith(rule)
    assert gain in second


def test_the_tables_hold_the_oracles_policy(capsys):
    heading, *rows = said(capsys, "solve --scenario outages")[3:8]
    state, trip, after_ack, after_nack, *_ = rows[3].split()
    age = float(heading.split("NACK, age")[1])
    assert (state, trip, after_ack) == ("1", "1", "-")
    assert float(after_nack) == pytest.approx(Oracle("outages").wait([age, 0.5, 0, 1, 0, 1]), rel=0.005)
    for row in said(capsys, "solve --scenario harvest")[4:8]:
        level, threshold = map(float, row.split())
        assert threshold == pytest.approx(Oracle("harvest").wait([0, 0, 1, level]), rel=1e-3)


def test_inherited_fields_are_named(capsys):
    lines = said(capsys, "solve --forward exponential:1,shift=2 --penalty log")
    assert lines[3:5] == [
        "Scenario: forward exponential:1,shift=2  backward lognormal:1.5,0  loss 0.2  penalty log",
        "Inherited from the scenario 'default', as no flag set them: backward, loss.",
    ]
    assert main(["solve", "--forward", "exponential:1", "--json"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["average_penalty"] == pytest.approx(21.0159, abs=1e-4)
    assert "backward, loss, penalty" in output.err


def test_a_rule_that_breaks_the_limit_shows_no_gap(capsys):
    oracle, zero_wait = said(capsys, "compare --scenario rate-limited")[1:3]
    assert "%" in oracle
    assert "%" not in zero_wait


@pytest.mark.parametrize(("kind", "spelling"), [("wiener", "ou:theta=0,sigma=1"), ("quadratic", "power:2")])
def test_a_papers_name_points_to_ours(kind, spelling):
    for given in (kind, {"kind": kind}):
        with pytest.raises(ValueError, match=f"write it as {spelling}"):
            load_scenario("default", penalty=given)
    load_scenario("default", penalty=spelling)


def test_evaluate_measures_the_age(capsys):
    line = "evaluate zero-wait --scenario constant --loss 0 --deadline 4 --quantiles 0.5"
    assert [row.split()[-4] for row in said(capsys, line)[-3:]] == ["5", "3.5", "0.33333"]
    ages = json.loads("".join(said(capsys, f"{line} --json")))["age"]
    assert ages["quantiles"]["0.5"] == pytest.approx({"value": 3.5, "low": 3.5, "high": 3.5})


def test_a_progress_bar_does_not_flood_a_file(capsys):
    with progress_bar(total=100, mininterval=0) as bar:
        for _ in range(100):
            bar.update()
    assert capsys.readouterr().err.count("/100") == 2
