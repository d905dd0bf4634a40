"""A Sphinx extension that replaces `<!-- from-code: NAME -->` with Markdown made from the package."""

import inspect
import re
from collections.abc import Iterable, Sequence

from sphinx.application import Sphinx

from aoi_gym import load_scenario
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.catalogue import kinds
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.train.ingredients import INGREDIENTS
from aoi_gym.train.job import Job, default_steps
from aoi_gym.train.settings import SETTINGS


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


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = re.sub(r"^<!-- from-code: (\S+) -->$", lambda found: PARTS[found[1]](), source[0], flags=re.M)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_in)
    return {"parallel_read_safe": True}
