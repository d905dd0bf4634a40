"""The lists of scenarios that `aoi-gym sweep --suite` runs."""

from aoi_gym.problems.catalogue import kinds

CHALLENGE_SCENARIOS = ("deadline", "high-loss", "tight-deadline", "rare-outages", "lomax", "mixture")
RANDOM_SEEDS = range(2000, 2040)  # our learners were tuned on lower ones


def suites() -> dict[str, tuple[str, ...]]:
    of_kinds = {
        kind.suite or kind.scenario.kind: tuple(
            name for name in kind.named if name not in CHALLENGE_SCENARIOS
        )
        for kind in kinds()
    }
    return of_kinds | {
        "challenge": CHALLENGE_SCENARIOS,
        "random": tuple(f"random:{seed}" for seed in RANDOM_SEEDS),
    }
