"""Train a learner, save it in a run folder and score it against the optimum, or on a log."""

import argparse
import sys
from pathlib import Path
from typing import Any

from aoi_gym.checks import non_negative, one_of
from aoi_gym.cli import learner_options, log_options, options
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import scores, trace_runs
from aoi_gym.formatting import percent
from aoi_gym.problems.catalogue import ScenarioLike, load_scenario
from aoi_gym.scoring import comparison
from aoi_gym.traces.link import TraceLink
from aoi_gym.train import folder, record
from aoi_gym.train import run as runs
from aoi_gym.train.ingredients import INGREDIENTS
from aoi_gym.train.job import DEEP_LEARNERS, LEARNERS, Job, default_steps

_NOT_CONVERGED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithm", help=", ".join(LEARNERS))
    options.add_scenario(parser)
    log_options.add_trace(parser)
    parser.add_argument("--seed", type=int, help="default: 0")
    parser.add_argument("--out", type=Path, help="the run folder (default: a new one under runs/)")
    parser.add_argument(
        "--max-gap",
        type=float,
        metavar="FRACTION",
        help="exit with status 1 if the gap is larger (0.005 is 0.5%%) or the rate limit is broken",
    )
    parser.add_argument("--reward", help="sampled (the default), or expected, which uses the model")
    parser.add_argument("--without", action="append", help=f"leave out one of {', '.join(INGREDIENTS)}")
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run in --out, with its settings"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    parser.add_argument("--tensorboard", action="store_true", help="log losses and prices in the run folder")
    learner_options.add_learning(parser)


def run(args: argparse.Namespace) -> int:
    if args.max_gap is not None:
        non_negative("--max-gap", args.max_gap)
        if args.trace is not None:
            raise ValueError("a log has no exact optimum, and so no gap: leave out --max-gap")
    link = log_options.read_link(args) if log_options.uses_trace(args) else None
    job, out = _job_and_folder(args)
    job, link = trace_runs.prepare(args, job, link, out)
    switches = {name: getattr(args, name) for name in ("resume", "overwrite", "tensorboard")}
    try:
        result = runs.run(job, out, progress=not args.json, **switches)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"To go on, repeat the command with --out {out} --resume") from None

    with folder.locked(out):  # the figure must be of this run
        if folder.read_json(out / folder.RESULT) != result:
            raise BlockingIOError(f"another aoi-gym has just replaced the run in {out}: choose another --out")
        return _present(args, job, link, out, result)


def _present(
    args: argparse.Namespace, job: Job, link: TraceLink | None, out: Path, result: dict[str, Any]
) -> int:
    label = job.algorithm.upper() if job.algorithm in DEEP_LEARNERS else job.algorithm
    label += record.notice(job, folder.read_json(out / folder.SETTINGS))
    if link is not None:
        return trace_runs.finish(args, job, link, out, label)

    from aoi_gym.plots.run import draw_run  # loads Matplotlib

    figure = draw_run(out, job.scenario, label)
    learned = comparison.learned_row(label, job.scenario, result)
    rows = comparison.rows_around(learned, job.scenario)
    converged = (
        None if args.max_gap is None else result["gap"] <= args.max_gap and not learned["breaks_rate_limit"]
    )
    fault = scores.rate_fault(result["sampling_rate"], job.scenario)
    for text in [
        *result.get("warnings", ()),
        *[f"this policy has not converged, since {fault}"] * bool(fault),
    ]:
        print(f"aoi-gym: warning: {text}", file=sys.stderr)
    if args.json:
        print_json(
            result | {"policies": rows, "converged": converged, "run_dir": str(out), "figure": str(figure)}
        )
    else:
        scores.print_rows(rows, job.scenario)
        scores.print_shape(result, job.scenario)
        if (learning_gap := result.get("learning_gap")) is not None:
            print(f"Gap of the whole training, exploration included: {percent(learning_gap)}")
        print(f"Run folder: {out}\nFigure: {figure}")
    if converged is False:
        why = (
            "it breaks the rate limit"
            if learned["breaks_rate_limit"]
            else f"the gap is {percent(result['gap'])}"
        )
        print(f"aoi-gym: not converged to within {percent(args.max_gap)}: {why}", file=sys.stderr)
        return _NOT_CONVERGED
    return 0


def _job_and_folder(args: argparse.Namespace) -> tuple[Job, Path]:
    """An argument left out takes its default, or when resuming the value the run began with."""
    one_of("algorithm", args.algorithm, LEARNERS)
    problem = Path(args.trace or args.scenario or "default").stem.replace(":", "-")
    stem = Path("runs", f"{args.algorithm}-{problem}-seed{args.seed or 0}")
    out = args.out or (stem if args.resume or args.overwrite else runs.unused_folder(stem))
    saved = record.read_settings(out) if args.resume else {}

    def chosen(name: str, default: Any) -> Any:
        return saved.get(name, default) if getattr(args, name) is None else getattr(args, name)

    def scenario_begun() -> ScenarioLike:
        return record.scenario_of(out) if args.resume else "default"

    # With a log, the flags mean what they mean for `trace`, and the log's fit takes this scenario's place.
    scenario = load_scenario(scenario_begun()) if args.trace else options.scenario_of(args, scenario_begun)
    keeps_settings = saved.get("algorithm") == args.algorithm and not record.is_from_first_release(saved)
    job = Job(
        args.algorithm,
        scenario,
        seed=chosen("seed", 0),
        steps=chosen("steps", default_steps(args.algorithm, scenario)),
        reward=chosen("reward", "sampled"),
        without=tuple(chosen("without", ())),
        hide_state=args.hide_state or saved.get("hide_state", False),
        max_wait=chosen("max_wait", None),
        changes=(saved.get("settings", {}) if keeps_settings else {}) | learner_options.changes_of(args),
    )
    return job, out
