"""Penalties as they are typed on a command line, such as `power:2`."""

import ast
import dataclasses
import json

from aoi_gym.model.checks import one_of
from aoi_gym.model.penalty import Penalty
from aoi_gym.model.specs import PENALTIES, Spec, as_penalty

_KINDS = {penalty.kind: penalty for penalty in PENALTIES}
PENALTY_FORMS = 'log, power:2, ou:theta=0.01,sigma=1 or {"kind": "power", "exponent": 2}'


def parse_penalty(text: str) -> Penalty:
    text = "linear:1" if text == "linear" else text.strip()
    try:
        return as_penalty(json.loads(text) if text.startswith("{") else _short_form(text), typical_age=1.0)
    except (SyntaxError, json.JSONDecodeError):
        raise ValueError(f"--penalty: cannot read {text!r}; write it like {PENALTY_FORMS}") from None
    except ValueError as error:
        raise ValueError(f"--penalty: {error}") from None


def _short_form(text: str) -> Spec:
    """What follows the colon reads like the arguments of a call."""
    kind, _, values = text.partition(":")
    names = [field.name for field in dataclasses.fields(_KINDS[one_of("kind", kind, _KINDS)]) if field.init]
    call = ast.parse(f"penalty({values})", mode="eval").body
    if not isinstance(call, ast.Call) or len(call.args) > len(names):
        raise ValueError(f"{kind} takes {', '.join(names) or 'no values'}, got {values!r}")
    nodes = [*zip(names, call.args, strict=False), *((str(word.arg), word.value) for word in call.keywords)]
    if len(dict(nodes)) < len(nodes):
        raise ValueError(f"a value is given twice in {values!r}; keep one")
    try:
        return {"kind": kind} | {name: ast.literal_eval(node) for name, node in nodes}
    except (ValueError, TypeError):
        raise ValueError(f"the values must be numbers or [lists], got {values!r}") from None
