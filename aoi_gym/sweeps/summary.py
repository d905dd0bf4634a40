"""A sweep's verdicts in words, for the terminal and the report alike."""

from collections.abc import Mapping

from aoi_gym.formatting import percent
from aoi_gym.problems.catalogue import kinds
from aoi_gym.problems.optimum import LEAST_RATE, MOST_RATE
from aoi_gym.problems.solving import solution_of
from aoi_gym.scoring.comparison import SPACING, spacing_row
from aoi_gym.sweeps import criteria
from aoi_gym.sweeps.criteria import Verdict
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import Cell, Run
from aoi_gym.train import folder


def criteria_in_words() -> str:
    gaps = [
        f"{kind.title}: {kind.defaults.median_gap:.1%} and {kind.defaults.worst_gap:.1%}" for kind in kinds()
    ]
    heavy = " and ".join(name for kind in kinds() for name in kind.defaults.heavy_tailed)
    return (
        f"To pass, a cell's median gap and its worst seed's must be at most these. {'. '.join(gaps)}. "
        f"With sampled rewards on {heavy}, only the median counts, up to {criteria.HEAVY_MEDIAN_GAP:.0%}. "
        f"Every seed's rate must be at most {MOST_RATE} of a rate limit, and at least "
        f"{LEAST_RATE} of one that binds. Ablations, hidden states and the empirical baseline are "
        "not judged. A run that fails, or goes over its budget, fails its cell."
    )


def verdict_table(verdicts: Mapping[Cell, Verdict]) -> list[list[str]]:
    """A header, then a row for each cell."""
    header = [
        "scenario",
        "learner",
        "seeds",
        "median gap",
        "worst gap",
        "learning gap",
        SPACING,
        "rate/limit",
    ]
    header += ["NACK wait", "ACK age+wait", "oracle's", "verdict"]
    return [header, *(_row(cell, verdict) for cell, verdict in verdicts.items())]


def headline(verdicts: Mapping[Cell, Verdict]) -> str:
    words = [verdict.verdict for verdict in verdicts.values()]
    passed, failed = words.count("pass"), words.count("fail")
    finished = sum(verdict.finished for verdict in verdicts.values())
    runs = sum(verdict.seeds for verdict in verdicts.values())
    return f"{passed} of {passed + failed} judged cells pass; {finished} of {runs} runs finished."


def caveats(verdicts: Mapping[Cell, Verdict], outcomes: Mapping[Run, Outcome]) -> list[str]:
    """What the labels in the table do not say of its runs."""
    notes = []
    ours = [outcome.earlier_version for run, outcome in outcomes.items() if not run.job.is_own]
    for version in sorted(set(filter(None, ours))):
        scales = " and took their scales from the true delays" * (version == "0.1")
        notes.append(
            f"{ours.count(version)} runs were begun by aoi-gym {version}, whose learners had other settings"
            f"{scales}. For this version's figures, use another --out."
        )
    for cell in verdicts:
        name = f"{cell.scenario_name}, {cell.variant.label}"
        for run in cell.runs:
            result = outcomes[run].result or {}
            if doubt := result.get("doubt"):
                notes.append(f"{name}, seed {run.job.seed} is not judged: {doubt}.")
            if (steps := result.get("trained_steps") or 0) > run.job.most_steps:
                notes.append(
                    f"{name}, seed {run.job.seed} took {steps:,} steps of a budget of {run.job.steps:,}."
                )
            if result.get("trained_steps") == 0:
                notes.append(f"{name}, seed {run.job.seed} took no step on the scenario.")
        warned = (text for run in cell.runs for text in (outcomes[run].result or {}).get("warnings", ()))
        notes += [f"{name}: {text}." for text in dict.fromkeys(warned)]
    helped = {
        cell.variant.algorithm
        for cell in verdicts
        for run in cell.runs
        if run.job.is_own and (outcomes[run].result or {}).get("uses_model")
    }
    return notes + [
        f"{name} uses the model: its policy, prices, scales or rewards came from it."
        for name in sorted(helped)
    ]


def describe_run(cell: Cell, run: Run, outcome: Outcome) -> str:
    ending = f"gap {percent(outcome.result['gap'])}" if outcome.result else f"failed: {outcome.reason}"
    if outcome.has_traceback:
        ending += f"; see {run.folder / folder.TRACEBACK}"
    return f"{cell.scenario_name}, {cell.variant.label}, seed {run.job.seed}: {ending}"


def _row(cell: Cell, verdict: Verdict) -> list[str]:
    optimum, spacing = solution_of(cell.scenario), spacing_row(cell.scenario)
    return [
        cell.scenario_name,
        cell.variant.label,
        f"{verdict.finished}/{verdict.seeds}",
        *(
            "-" if gap is None else percent(gap)
            for gap in (verdict.median_gap, verdict.worst_gap, verdict.learning_gap)
        ),
        "over the limit" if spacing["breaks_rate_limit"] else percent(spacing["gap"]),
        _span(".3f", verdict.least_rate, verdict.most_rate),
        _span(".3g", verdict.wait_after_nack),
        _span(".4g", verdict.sampling_age),
        _span(".4g", *(getattr(optimum, name, None) for name in ("threshold", "threshold_max"))),
        f"FAIL: {', '.join(verdict.misses)}" if verdict.misses else verdict.verdict,
    ]


def _span(form: str, *ends: float | None) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in ends if end is not None)) or "-"
