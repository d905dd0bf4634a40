"""Read a delay or a penalty from one line of text, such as `power:2`, into its plain form."""

import ast
import dataclasses
import json
from collections.abc import Mapping

from aoi_gym.model.checks import one_of

DELAY_FORMS = '0.5, [1,2,3], lognormal:2.3, uniform:low=1,high=2 or {"kind": "gamma", "shape": 2, "scale": 1}'
PENALTY_FORMS = 'log, power:2, ou:theta=0.01,sigma=1 or {"kind": "power", "exponent": 2}'


def read_spec(text: str, kinds: Mapping[str, type], examples: str) -> dict[str, object] | list[float] | float:
    """A dict, a list or a number. `examples` show the user what could have been written."""
    text = text.strip()
    try:
        if text.startswith("{"):
            return json.loads(text, object_pairs_hook=without_repeats)
        if text[:1].isalpha():
            return _read_kind(text, kinds)
        if isinstance(plain := _literal(ast.parse(text, mode="eval").body), list | int | float):
            return plain
    except (SyntaxError, json.JSONDecodeError, _NotLiteral, RecursionError):
        pass
    raise ValueError(f"cannot read {text!r}; write it like {examples}")


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"the key {max(keys, key=keys.count)!r} is given twice; keep one")
    return dict(pairs)


class _NotLiteral(Exception):
    """An expression, such as `1/2` or a bare word, where a value should be."""


def _literal(node: ast.expr) -> object:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        raise _NotLiteral from None


def _read_kind(text: str, kinds: Mapping[str, type]) -> dict[str, object]:
    """What follows the colon reads like the arguments of a call."""
    kind, _, values = (part.strip() for part in text.partition(":"))
    if not kind.replace("-", "_").isidentifier():
        raise SyntaxError
    fields = dataclasses.fields(kinds[one_of("kind", kind, kinds)])
    names = [field.name for field in fields if field.init and not field.kw_only]
    call = ast.parse(f"kind({values})", mode="eval").body
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise SyntaxError
    if len(call.args) > len(names):
        raise ValueError(f"{kind} takes {', '.join(names) or 'no values'}, got {values!r}")
    nodes = [*zip(names, call.args, strict=False), *((str(word.arg), word.value) for word in call.keywords)]
    try:
        return without_repeats([("kind", kind), *((name, _literal(node)) for name, node in nodes)])
    except _NotLiteral:
        raise ValueError(f"the values must be numbers or [lists], got {values!r}") from None
