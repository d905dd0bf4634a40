"""The paper's claims about its figures, read from the files that `aoi-gym figures` writes."""

import contextlib
import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aoi_gym.cli.main import main

SIGMA_FIGURES = ["forward-sigma", "backward-sigma"]
LOSS_FIGURES = ["heavy-forward-loss", "heavy-backward-loss"]
OTHERS = ["zero-wait", "1-way", "2-wayEF", "1-wayEF"]


class Data:
    def __init__(self, file):
        self.x, *curves = np.loadtxt(file, delimiter=",", skiprows=1).T
        self.penalty = dict(zip(file.read_text().splitlines()[0].split(",")[1:], curves, strict=True))
        self.excess = {policy: self.penalty[policy] - self.penalty["optimal"] for policy in OTHERS}
        self.gap = {policy: self.excess[policy] / self.penalty["optimal"] for policy in OTHERS}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["figures", "--json", "--out", str(tmp_path_factory.mktemp("out") / "a" / "b")]) == 0
    return {path.name: path for path in map(Path, json.loads(printed.getvalue())["files"])}


@pytest.fixture(scope="module")
def data(files):
    return {name: Data(files[f"{name}.csv"]) for name in SIGMA_FIGURES + LOSS_FIGURES}


def rises(values):
    return (np.diff(values) > 0).all()


@pytest.mark.parametrize("name", SIGMA_FIGURES + LOSS_FIGURES)
def test_each_figure_is_a_png_and_a_pdf_with_outline_fonts(files, name):
    assert files[f"{name}.png"].read_bytes().startswith(b"\x89PNG")
    pdf = files[f"{name}.pdf"].read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["figures", "--out", str(tmp_path / "taken")]) == 2
    assert "give --out a folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("forward-sigma", lambda x: (x, 1.5, 0.8)),
        ("backward-sigma", lambda x: (1.5, x, 0.8)),
        ("heavy-forward-loss", lambda x: (2.3, 1.5, 1 - 1 / x)),
        ("heavy-backward-loss", lambda x: (1.5, 2.3, 1 - 1 / x)),
    ],
)
def test_zero_wait_follows_its_closed_form_at_the_papers_settings(data, name, settings):
    *sigmas, loss = settings(data[name].x)
    forward, backward = (np.exp(sigma**2 / 2) for sigma in sigmas)
    variance = sum(np.exp(sigma**2) * np.expm1(sigma**2) for sigma in sigmas)
    trip = forward + backward
    # Twice the mean age: the forward delay, and half the size-biased length of a geometric run of trips.
    expected = 2 * forward + variance / trip + trip * (1 + loss) / (1 - loss)
    assert_allclose(data[name].penalty["zero-wait"], expected, rtol=1e-6)


@pytest.mark.parametrize("name", SIGMA_FIGURES + LOSS_FIGURES)
def test_the_optimal_policy_is_lowest_and_zero_wait_highest(data, name):
    for policy in OTHERS:
        assert data[name].gap[policy].min() > -1e-8
        assert (data[name].gap[policy] <= data[name].gap["zero-wait"]).all()


@pytest.mark.parametrize(("name", "at"), [("backward-sigma", 2.3), ("heavy-backward-loss", 5)])
def test_the_rivals_gaps_on_heavy_backward(data, name, at):
    gaps = [100 * data[name].gap[rival][data[name].x == at].item() for rival in OTHERS[1:]]
    assert gaps == pytest.approx([154.99, 14.24, 162.08], abs=0.005)


def test_zero_wait_outgrows_the_others_as_the_forward_tail_gets_heavier(data):
    figure = data["forward-sigma"]
    heavy = figure.x >= 1.2
    for policy in ("optimal", "1-way", "2-wayEF", "1-wayEF"):
        assert rises((figure.penalty["zero-wait"] - figure.penalty[policy])[heavy])
        assert figure.penalty["zero-wait"][-1] > 3.7 * figure.penalty[policy][-1]


def test_the_error_free_rivals_outgrow_the_optimum_only_once_the_forward_tail_is_heavy(data):
    figure = data["forward-sigma"]
    for rival in ("2-wayEF", "1-wayEF"):
        assert rises(figure.excess[rival][figure.x >= 1.5])
        assert figure.gap[rival][-1] > 0.2
    assert rises(-figure.excess["1-wayEF"][figure.x <= 1.5])


def test_one_way_is_nearly_optimal_when_the_forward_tail_is_the_heavier(data):
    assert data["forward-sigma"].gap["1-way"][data["forward-sigma"].x > 1.5].max() < 0.002
    assert data["heavy-forward-loss"].gap["1-way"].max() < 0.0005


def test_the_one_way_rivals_are_poor_only_when_the_backward_tail_is_heavy(data):
    figure = data["backward-sigma"]
    for rival in ("1-way", "1-wayEF"):
        assert figure.gap[rival][figure.x <= 1.5].max() < 0.012
        assert figure.gap[rival][figure.x >= 2].min() > 0.34
        assert data["heavy-backward-loss"].gap[rival].min() > 0.95


def test_the_one_way_rivals_gain_little_on_zero_wait_under_a_heavy_backward_tail(data):
    figure = data["heavy-backward-loss"]
    for rival in ("1-way", "1-wayEF"):
        saving = 1 - figure.penalty[rival] / figure.penalty["zero-wait"]
        assert saving.max() < 0.19
        assert saving[figure.x >= 5].max() < 0.07


@pytest.mark.parametrize("name", LOSS_FIGURES)
def test_loss_widens_the_gap_of_two_way_error_free(data, name):
    gap = data[name].gap["2-wayEF"]
    assert gap[0] == 0
    assert rises(gap)
    assert rises(data[name].excess["2-wayEF"])
    assert gap[-1] > 0.19


@pytest.mark.parametrize("name", LOSS_FIGURES)
def test_zero_wait_is_far_from_optimal_when_either_tail_is_heavy(data, name):
    assert data[name].gap["zero-wait"].min() > 1


def test_loss_widens_the_gap_of_one_way_error_free_only_under_the_heavy_forward_tail(data):
    for name in LOSS_FIGURES:
        assert rises(data[name].penalty["1-wayEF"])
    assert rises(data["heavy-forward-loss"].gap["1-wayEF"])
    assert rises(-data["heavy-backward-loss"].gap["1-wayEF"])
