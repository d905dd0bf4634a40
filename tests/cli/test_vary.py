import csv
import json
from pathlib import Path

import pytest

from aoi_gym import load_scenario, solve
from aoi_gym.cli.main import main
from aoi_gym.problems.varying import full_name, varied


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def columns(path):
    heading, *rows = csv.reader(Path(path).read_text().splitlines())
    return dict(zip(heading, zip(*rows, strict=True), strict=True))


def test_a_figure_and_its_numbers(capsys):
    assert main(["compare", "--vary", "loss=0:0.9:10", "--figure", "new/out.pdf", "--csv", "out.csv"]) == 0
    assert Path("new/out.pdf").read_bytes().startswith(b"%PDF")
    found = columns("out.csv")
    assert list(found) == ["loss", "oracle", "zero-wait", "1-way", "2-wayEF", "1-wayEF"]
    assert found["loss"] == ("0", *(f"0.{digit}" for digit in range(1, 10)))
    assert [float(found["oracle"][row]) for row in (2, 8)] == pytest.approx([32.6856009, 84.0937], rel=1e-6)
    assert "as no flag set them: forward, backward, penalty." in capsys.readouterr().out


def test_a_rule_has_no_number_where_it_breaks_the_limit():
    assert main(["compare", "--vary", "max-rate=0.2,0.04", "--csv", "out.csv", "--figure", "out.svg"]) == 0
    slow, fast = columns("out.csv")["zero-wait"]
    assert (slow, float(fast)) == ("", pytest.approx(41.54515))


def test_the_limit_of_a_link_with_no_delay():
    flags = "--forward 0 --backward 0 --loss 0 --penalty linear --vary max_rate=0.5,1 --csv out.csv"
    assert main(["compare", *flags.split(), "--figure", "out.svg", "--labels", "$f$", "mean age"]) == 0
    assert columns("out.csv")["oracle"] == ("1", "0.5")
    assert "mean age" in Path("out.svg").read_text()


def test_a_batterys_capacity_as_json(capsys):
    assert main(["compare", "--scenario", "harvest", "--vary", "capacity=1,4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["parameter"], [point["value"] for point in found["points"]]) == ("battery.capacity", [1, 4])
    assert found["points"][1]["policies"][0]["average_penalty"] == solve("harvest").average_penalty


@pytest.mark.parametrize(
    ("name", "typed", "value", "changes"),
    [
        ("paper", "forward.sigma", 2.3, {"forward": "lognormal:2.3"}),
        ("paper", "backward.shift", 2, {"backward": "lognormal:1.5,shift=2"}),
        ("paper", "slope", 3, {"penalty": "linear:3"}),
        ("constant", "forward", 5, {"forward": 5}),
        ("staircase", "backward.probs[0]", 0.25, {"backward": "discrete:[0,2],[0.25,0.75]"}),
        ("staircase", "edges.0", 7, {"penalty": "staircase:[7,12,25],[0,1,3,10]"}),
        ("mixture", "weights.0", 0.5, {"forward": 'mixture:["lognormal:2.3","exponential:1"]'}),
        ("outages", "rates[0][1]", 0.5, {"rates": [[0, 0.5], [0.0625, 0]]}),
        ("congestion", "transitions.1.1", 0.75, {"transitions": [[0.95, 0.05], [0.25, 0.75]]}),
        ("congestion", "max_rate", 0.1, {"max_rate": 0.1}),
        ("harvest", "rate", 2, {"battery": (4, 2)}),
    ],
)
def test_any_number_can_vary(name, typed, value, changes):
    scenario = load_scenario(name)
    assert varied(scenario, full_name(scenario, typed), value) == load_scenario(name, **changes)


def test_a_states_own_numbers():
    states = varied(load_scenario("outages"), "states.1.loss", 0.5).states
    assert [state.loss for state in states] == [0.02, 0.5]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary loss", "loss=0:0.9:10"),
        ("--vary loss=0:1", "cannot read"),
        ("--vary loss=0:0.5:0", "cannot read"),
        ("--vary loss=nan", "cannot read"),
        ("--vary loss=0:1:3", "at loss = 1: loss is a probability"),
        ("--vary sigma=1,2", "forward.sigma or backward.sigma"),
        ("--vary los=0.1", "did you mean 'loss'"),
        ("--vary loss=0.1 --vary slope=1", "one parameter"),
        ("--vary loss=0.1 --figure out.txt", ".pdf"),
        ("--vary loss=0.1 --figure out.png --csv .", "is a folder"),
        ("--vary loss=0.1 --trace log.csv", "a log"),
        ("--vary capacity=1:2:3 --scenario harvest --csv out.csv", "whole number"),
        ("--vary battery.capacity=1,2", "add --battery CAPACITY,RATE"),
        ("--figure out.pdf", "add --vary"),
    ],
)
def test_a_refusal_writes_nothing(flags, message, capsys):
    assert main(["compare", *flags.split()]) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error
    assert not list(Path().iterdir())
