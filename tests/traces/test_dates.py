import numpy as np
import pytest

from aoi_gym.traces.stamps import DAY_MS, Stamps


def days_and_notes(*texts):
    stamps, notes = Stamps(), []
    for text in texts:
        assert stamps.add_written(text)
    times = stamps.milliseconds(notes)
    return np.round((times - times[0]) / DAY_MS, 6).tolist(), " ".join(notes)


@pytest.mark.parametrize(
    ("first", "last", "days"),
    [
        ("03/01/2025 10:00", "03/19/2025 10:00", 18),
        ("01/03/2025 10:00", "19/03/2025 10:00", 18),
        ("28.02.24 10:00", "01.03.24 10:00", 2),
        ("2025/03/01 10:00", "2025/03/09 10:00", 8),
        ("2025/01/03 10:00", "2025/09/03 10:00", 243),
        ("2025-03-01 10:00 AM", "2025-03-09 10:00 PM", 8.5),
        ("2025年3月1日 10:00", "2025年3月9日 10:00", 8),
        ("[01-Mar-2025 10:00]", "[09-Mar-2025 10:00]", 8),
        ("Sat Mar  1 10:00:00 CET 2025: 64", "Mon Mar  9 10:00:00 CET 2026: 64", 373),
        ("Dec 30 10:00", "Jan 2 10:00", 3),
        ("Feb 28 10:00", "Mar 1 10:00", 1),
        ("Feb 29 10:00", "Mar 2 10:00", 2),
        ("10:00 13/03/2025", "10:00 19/03/2025", 6),
        ("192.0.2.1 13/03/2025 10:00", "192.0.2.1 19/03/2025 10:00", 6),
        ("03/19/2025 10:00", "03/01/2025 10:00", -18),
    ],
)
def test_dates_that_leave_no_doubt(first, last, days):
    assert days_and_notes(first, last) == ([0, days], "")


@pytest.mark.parametrize(
    ("first", "last", "order"),
    [
        ("03/01/2025", "03/09/2025", "month/day"),
        ("01/03/2025", "09/03/2025", "day/month"),
        ("03/01", "03/09", "month/day"),
    ],
)
def test_an_ambiguous_order_is_noted(first, last, order):
    days, notes = days_and_notes(f"{first} 10:00", f"{last} 10:00")
    assert days == [0, 8]
    assert f"taken as {order}, which puts them within 9 days" in notes


def test_one_order_serves_the_whole_log():
    dates = ("01/02/2025 10:00", "02/02/2025 10:00", "13/02/2025 10:00")
    assert days_and_notes(*dates) == ([0, 1, 12], "")


def test_dates_in_unknown_words_are_noted():
    days, notes = days_and_notes("31 janv. 2025 10:00", "1 févr. 2025 10:00")
    assert days == [0, 1]
    assert "could not be read" in notes
