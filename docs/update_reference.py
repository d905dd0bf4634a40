"""Rewrites the marked parts of the reference from the package. A test fails if they are out of date."""

import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from aoi_gym import load_scenario
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.catalogue import kinds
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.train.ingredients import INGREDIENTS
from aoi_gym.train.job import Job, default_steps
from aoi_gym.train.settings import SETTINGS

PAGES = [Path(__file__).parent / "reference" / name for name in ("environments.md", "settings.md")]


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))


def docstring(documented: type) -> str:
    return re.sub(r"^>>>.*", r"```pycon\n\g<0>\n```", inspect.getdoc(documented) or "", flags=re.S | re.M)


def ids() -> str:
    rows = []
    for kind, entry in zip(kinds(), ENTRIES.values(), strict=True):
        default = next(iter(kind.named))
        columns = kind.dynamics(load_scenario(default)).columns
        names = ", ".join(f"`{name}`" for name in columns.names)
        rows.append([kind.title, f"`{entry.env_id}`, `{entry.shaped_id}`", f"`{default}`", names])
    return table(["Kind", "Plain and shaped id", "Default scenario", "Its observation"], rows)


def settings(learner: str) -> str:
    scenarios = [load_scenario(next(iter(kind.named))) for kind in kinds()]
    jobs = [Job(learner, each, 0, default_steps(learner, each)) for each in scenarios]
    rows = [["`steps`: the budget, the trial included", *(f"{job.steps:,}" for job in jobs)]]
    for name, setting in SETTINGS.items():
        if learner in setting.defaults:
            values = (job.settings[name] for job in jobs)
            shown = (f"{value:,}" if isinstance(value, int) else str(value) for value in values)
            rows.append([f"`{name}`: {setting.meaning}", *shown])
    return table(["Setting", *(kind.title for kind in kinds())], rows)


PARTS = {
    "ids": ids,
    "environment": lambda: docstring(AoISamplingEnv),
    "vector-environment": lambda: docstring(AoISamplingVectorEnv),
    "ppo": lambda: settings("ppo"),
    "sac": lambda: settings("sac"),
    "ingredients": lambda: table(
        ["`--without`", "Then"], ([f"`{name}`", text] for name, text in INGREDIENTS.items())
    ),
}


def updated(page: Path) -> str:
    def fill(found: re.Match[str]) -> str:
        return f"<!-- from the code: {found[1]} -->\n\n{PARTS[found[1]]()}\n\n<!-- end -->"

    text = page.read_text(encoding="utf-8")
    return re.sub(r"<!-- from the code: (\S+) -->.*?<!-- end -->", fill, text, flags=re.S)


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(updated(each), encoding="utf-8")
