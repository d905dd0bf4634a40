"""How well does the shaped environment price time under heavy tails? Each `tail=`, with the oracle playing.

python -m benchmarks.tails; it takes about three minutes.
"""

import gymnasium as gym
import numpy as np

from aoi_gym import Scenario, delays, load_scenario, solve

FORWARD_DELAYS = {
    "Lognormal, σ = 2.3, as it is": delays.LogNormal(2.3),
    "The same, plus 5": delays.LogNormal(2.3, shift=5),
    "The same 3 times in 10, and else exponential": delays.Mixture(
        ["lognormal:2.3", "exponential:1"], [0.3, 0.7]
    ),
    "Weibull, shape 0.2": delays.Weibull(0.2, 0.1),
    "Lomax, shape 2.3": delays.Lomax(2.3, 30),
    "Lognormal, σ = 1, but 300 times as long once in 500": delays.Mixture(
        [delays.LogNormal(1), delays.LogNormal(1, np.log(300))], [0.998, 0.002]
    ),
}
TAILS = ("fitted", "pareto", None)
SEEDS = range(40)
N_ENVS, STEPS = 500, 200_000
FAR = 1.25  # a price off by this factor costs about 3% on `heavy-forward`


def price_ratios(scenario: Scenario, tail: str | None) -> np.ndarray:
    """The learned time price over the true one, for each seed."""
    optimum, prices = solve(scenario), []
    for seed in SEEDS:
        envs = gym.make_vec(
            "AoISamplingShaped-v0", N_ENVS, scenario=scenario, tail=tail, autoreset_mode="SameStep"
        )
        envs.reset(seed=seed)
        task = envs.unwrapped
        for _ in range(STEPS // N_ENVS):
            state = task.state
            envs.step(task.action_for(state.ack * np.maximum(optimum.threshold - state.age, 0)))
        prices.append(task.time_price)
    return np.array(prices) / optimum.average_penalty


def main() -> None:
    print(f"| Forward delay | {' | '.join(f'`{tail!r}`' for tail in TAILS)} |\n{'|---' * (len(TAILS) + 1)}|")
    for name, forward in FORWARD_DELAYS.items():
        columns = (price_ratios(load_scenario("heavy-forward", forward=forward), tail) for tail in TAILS)
        cells = (f"{np.median(r):.2f}, {np.sum(np.abs(np.log(r)) > np.log(FAR))}" for r in columns)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
