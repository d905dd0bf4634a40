"""Play a rule that gives waits on the bare dynamics: many epochs at once, or one unbroken run."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_gym.agents.policies import WaitingRule
from aoi_gym.envs.recording import Decisions, RareRecording, Recorder, Recording
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import ACK, AGE, stacked
from aoi_gym.problems.rare_packets import rare_packets
from aoi_gym.scoring.regret import Tally, joined

_FIRST_EPOCHS, _GROWTH = 2000, 8  # each round shows how many epochs the next can afford
_LONG_RUNS = (40, 2000)  # the fewest and the most, where epochs are not independent
_HELD_ROWS = 16_384  # decisions that are priced together
_STALLED = 1000  # steps in a row that take no time
_RARE_PACKETS = 512  # of each kind, drawn on purpose
LONGEST_EPOCH = 200_000  # steps, which bounds the time
LONGER = 8  # times the usual steps, at most, to meet a rare state often enough

NO_TIME_PASSES = "the link stays in one state under this agent: make it wait where no time passes"
TOO_LONG = (
    "an epoch went on for over {:,} steps, and cutting it short would bias the score: "
    "make the policy wait while the link is down"
)


def play_epochs(rule: WaitingRule, task: Task, rng: np.random.Generator, epochs: int | None) -> Tally:
    """Many senders side by side. Only for a rule with no memory."""
    tally = Tally(task)
    (_play_rounds if task.kind.has_epochs else _play_long_runs)(rule, task, rng, tally, epochs)
    if kinds := rare_packets(task.scenario, tally.rare_share):
        rows = min(_RARE_PACKETS, max(tally.epochs // 8, 32))
        tally.add_rare([Senders(rule, task, rng, rows).play(RareRecording(kinds, rows), 2000)])
    return tally


def _play_long_runs(
    rule: WaitingRule, task: Task, rng: np.random.Generator, tally: Tally, epochs: int | None
) -> None:
    dynamics = task.dynamics
    steps = round(epochs * dynamics.steps_per_epoch) if epochs else task.kind.defaults.scoring_steps
    count = int(np.clip(steps // (4 * dynamics.warm_up_steps), *_LONG_RUNS))
    tally.add_recorded(Senders(rule, task, rng, count).record(steps))


def _play_rounds(
    rule: WaitingRule, task: Task, rng: np.random.Generator, tally: Tally, epochs: int | None
) -> None:
    defaults = task.kind.defaults
    count = min(epochs or _FIRST_EPOCHS, _FIRST_EPOCHS)
    while count > 0:
        _play_round(rule, task, rng, tally, count)
        factor = LONGER if tally.needs_more else 1
        affordable = factor * min(
            defaults.scoring_epochs, defaults.scoring_steps * tally.epochs / tally.steps
        )
        left = (epochs or round(affordable)) - tally.epochs
        is_worth_a_round = epochs is not None or left > tally.epochs / 10
        count = min(left, _GROWTH * tally.epochs, defaults.scoring_steps) * is_worth_a_round


def _play_round(rule: WaitingRule, task: Task, rng: np.random.Generator, tally: Tally, count: int) -> None:
    dynamics, held, stalled = task.dynamics, list[Decisions](), 0
    state, running, waited = dynamics.start_epoch(rng, count), tally.new_epochs(count), np.zeros(count)
    ack_age, held_rows = state.age, 0
    for _ in range(LONGEST_EPOCH):
        wait = rule(stacked(*dynamics.observe(state)), waited, ack_age)
        held.append(Decisions(copy.copy(state), wait, running))
        with np.errstate(over="ignore", invalid="ignore"):
            step = dynamics.advance(state, wait, rng)
        if (stalled := 0 if not dynamics.can_stall or step.duration.any() else stalled + 1) > _STALLED:
            raise ValueError(NO_TIME_PASSES)
        held_rows, going_on = held_rows + len(wait), ~dynamics.ends_epoch(state)
        if held_rows >= _HELD_ROWS or not going_on.any():
            states, waits, epochs = joined(held)
            tally.add(epochs, states, waits)
            held, held_rows = [], 0
        if not going_on.any():
            return
        state, running = state.select(going_on), running[going_on]
        waited, ack_age = (waited + wait)[going_on], ack_age[going_on]
    raise ValueError(TOO_LONG.format(LONGEST_EPOCH))


def record_enough(tally: Tally, record: Callable[[], list[Decisions]], may_go_on: bool) -> None:
    for _ in range(LONGER if may_go_on else 1):
        tally.add_recorded(record())
        if not tally.needs_more:
            return


class Senders:
    """Each row of every batch is one sender's next observation. None is one sender on floats."""

    def __init__(self, rule: WaitingRule, task: Task, rng: np.random.Generator, count: int | None):
        self._rule, self._dynamics, self._rng, self._count = rule, task.dynamics, rng, count
        self._state = task.dynamics.start_epoch(rng, count)
        self._waited, self._ack_age = np.zeros((2, count or 1))
        self.play(None, task.dynamics.warm_up_steps)

    def record(self, steps: int, kind: type[Recording] = Recording) -> list[Decisions]:
        decisions = self.play(recording := kind(steps), steps // (self._count or 1) + LONGEST_EPOCH)
        if not recording.is_done:
            raise ValueError(TOO_LONG.format(LONGEST_EPOCH))
        return decisions

    def play(self, recorder: Recorder | None, most_steps: int) -> list[Decisions]:
        dynamics, state, stalled = self._dynamics, self._state, 0
        is_real = None if self._count is None else np.ones(self._count, dtype=bool)
        for _ in range(most_steps):
            waits = self._waits()
            wait: Any = waits.item() if self._count is None else waits
            with np.errstate(over="ignore", invalid="ignore"):
                if recorder is None:
                    step = dynamics.advance(state, wait, self._rng)
                else:
                    step = recorder.advance(dynamics, state, wait, self._rng, is_real)
            if (stalled := 0 if not dynamics.can_stall or np.any(step.duration) else stalled + 1) > _STALLED:
                raise ValueError(NO_TIME_PASSES)
            if recorder is not None and recorder.is_done:
                break
        return [] if recorder is None else recorder.decisions()

    def _waits(self) -> Array:
        seen = np.array(self._dynamics.observe(self._state), np.float32).T.reshape(len(self._waited), -1)
        is_ack = seen[:, ACK] == 1
        self._waited[is_ack], self._ack_age[is_ack] = 0, seen[is_ack, AGE]
        waits = self._rule(seen, self._waited, self._ack_age)
        self._waited += waits
        return waits
