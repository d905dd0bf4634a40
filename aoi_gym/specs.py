"""Convert delays and penalties to and from JSON or TOML dicts, and parse shorthand such as `power:2`."""

import ast
import dataclasses
import itertools
import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from aoi_gym.checks import one_of

Spec = dict[str, Any]  # a delay or penalty as a JSON or TOML dict
Part = TypeVar("Part")
_SPELLINGS = {"wiener": "ou:theta=0,sigma=1", "quadratic": "power:2"}  # of what papers call otherwise


def build(kinds: Mapping[str, type[Part]], spec: Mapping[str, Any]) -> Part:
    if "kind" not in spec:
        raise ValueError(f"the key 'kind' is missing from {list(spec)}: choose from {', '.join(kinds)}")
    cls = _class_of(spec["kind"], kinds)
    arguments = {key: value for key, value in spec.items() if key != "kind"}
    check_keys(cls, arguments, spec["kind"])
    return cls(**arguments)


def to_spec(kinds: Mapping[str, type], part: Any) -> Spec:
    if type(part) not in kinds.values():
        raise ValueError(f"a {part.kind} delay or penalty has no dict form: use one of the built-in kinds")

    def plain(value: object) -> object:
        if dataclasses.is_dataclass(value):  # a mixture's component
            return to_spec(kinds, value)
        return [plain(item) for item in value] if isinstance(value, tuple) else value

    spec = {field.name: plain(getattr(part, field.name)) for field in dataclasses.fields(part)}
    shift = spec.pop("shift", 0)
    return spec | ({"shift": shift} if shift else {})


def check_keys(cls: type, given: Mapping[str, object], what: str) -> None:
    """Raise if `given` has a key that the dataclass lacks, or lacks one that it requires."""
    fields = [field for field in dataclasses.fields(cls) if field.init]
    for key in given:
        one_of(f"{what} key", key, (field.name for field in fields))
    missing = [f.name for f in fields if f.default is dataclasses.MISSING and f.name not in given]
    if missing:
        raise ValueError(f"{what} needs a value for {' and '.join(missing)}")


def read_spec(text: str, kinds: Mapping[str, type], examples: str) -> dict[str, object] | list[float] | float:
    """Parse shorthand into a dict, a list or a number. `examples` go into the error message."""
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


def shorthand(plain: Any) -> str:
    """What `read_spec` reads back to the very same values."""
    if isinstance(plain, list):  # a mixture's components get brackets, since a shell would strip quotes
        items = (f"[{shorthand(item)}]" if isinstance(item, dict) else shorthand(item) for item in plain)
        return f"[{','.join(items)}]"
    if not isinstance(plain, dict):
        return repr(plain).removesuffix(".0")
    values, by_name = [], False
    for name, value in plain.items():
        by_name = by_name or value is None or name == "shift"
        if name != "kind" and value is not None:
            values.append(f"{name}=" * by_name + shorthand(value))
    return ":".join(filter(None, (plain.get("kind"), ",".join(values))))


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"the key {max(keys, key=keys.count)!r} is given twice; keep one")
    return dict(pairs)


def _class_of(kind: object, kinds: Mapping[str, type[Part]]) -> type[Part]:
    spelling = _SPELLINGS.get(str(kind).lower(), "")
    if spelling.partition(":")[0] in kinds:
        raise ValueError(f"unknown kind {kind!r}: write it as {spelling}")
    return kinds[one_of("kind", kind, kinds)]


class _NotLiteral(Exception):
    """An expression, such as `1/2` or a bare word, where a value should be."""


def _literal(node: ast.expr) -> object:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        raise _NotLiteral from None


def _with_parts_quoted(values: str) -> str:
    """Turn each bracketed kind in a list, such as `[gamma:2,1]`, into a string."""
    if not (found := re.search(r"(?<=[\[,])\s*\[(?=[a-z]\w*:)", values)):
        return values
    start = found.end()
    depths = itertools.accumulate((letter == "[") - (letter == "]") for letter in values[start:])
    if (length := next((index for index, depth in enumerate(depths) if depth < 0), None)) is None:
        raise SyntaxError
    return (
        values[: found.start()]
        + repr(values[start : start + length])
        + _with_parts_quoted(values[start + length + 1 :])
    )


def _read_kind(text: str, kinds: Mapping[str, type]) -> dict[str, object]:
    """Parse `kind:values`, where the values are written like the arguments of a Python call."""
    kind, _, values = (part.strip() for part in text.partition(":"))
    if not kind.replace("-", "_").isidentifier():
        raise SyntaxError
    fields = dataclasses.fields(_class_of(kind, kinds))
    names = [field.name for field in fields if field.init and not field.kw_only]
    call = ast.parse(f"kind({_with_parts_quoted(values)})", mode="eval").body
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise SyntaxError
    if len(call.args) > len(names):
        raise ValueError(f"{kind} takes {', '.join(names) or 'no values'}, got {values!r}")
    nodes = [*zip(names, call.args, strict=False), *((str(word.arg), word.value) for word in call.keywords)]
    try:
        return without_repeats([("kind", kind), *((name, _literal(node)) for name, node in nodes)])
    except _NotLiteral:
        raise ValueError(f"the values must be numbers or [lists], got {values!r}") from None
