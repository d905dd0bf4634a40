"""Short ways to write Markov scenarios, and random ones for property tests."""

import json
from pathlib import Path

import numpy as np

from aoi_gym import MarkovScenario

AGE = {"kind": "linear", "slope": 1}
REFERENCE = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "optima" / "markov_reference.json").read_text())
}


def constant(value):
    return {"kind": "constant", "value": value}


def uniform(low, high):
    return {"kind": "uniform", "low": low, "high": high}


def staircase(edges, levels):
    return {"kind": "staircase", "edges": edges, "levels": levels}


def state(forward, loss=0):
    return {"forward": forward, "loss": loss}


def markov(*states, penalty=AGE, **fields):
    return MarkovScenario(states, penalty=penalty, **fields)


def random_scenario(seed, n_states):
    """Light tails, so that plain simulation can check the result."""
    rng = np.random.default_rng(seed)

    def size(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def delay(mean):
        kinds = [
            constant(mean),
            uniform(mean / 2, 1.5 * mean),
            {"kind": "exponential", "mean": mean},
            {"kind": "discrete", "values": [mean / 2, 3 * mean], "probs": [0.8, 0.2]},
        ]
        return kinds[rng.integers(len(kinds))]

    states = [
        {"forward": delay(size(0.2, 8)), "backward": delay(size(0.1, 1)), "loss": float(loss)}
        for loss in [0.05, *rng.choice([0, 0.3, 0.8, 1], n_states - 1)]
    ]
    moves = rng.random((n_states, n_states)) * (rng.random((n_states, n_states)) < 0.5)
    moves += 0.3 * np.roll(np.eye(n_states), 1, axis=1)  # a cycle through every state
    np.fill_diagonal(moves, 0)
    if rng.random() < 0.6:
        chain = {"rates": moves * size(0.01, 1)}
    else:
        moves += size(0.1, 20) * np.eye(n_states)
        chain = {"transitions": moves / moves.sum(axis=1, keepdims=True)}
    edge = size(3, 20)
    penalties = [
        AGE,
        {"kind": "power", "exponent": 2},
        {"kind": "log"},
        staircase([edge, 2 * edge], [0, 1, 3]),
    ]
    max_rate = size(0.02, 0.3) if rng.random() < 0.6 else None
    return markov(*states, penalty=penalties[rng.integers(len(penalties))], max_rate=max_rate, **chain)


def with_equal_states(fields, **chain):
    """An i.i.d. scenario's dict as a Markov scenario."""
    link = {key: value for key, value in fields.items() if key in ("forward", "backward", "loss")}
    rest = {key: value for key, value in fields.items() if key not in link}
    return MarkovScenario.from_dict(
        {"states": [link, link]} | rest | (chain or {"rates": [[0, 0.3], [0.1, 0]]})
    )
