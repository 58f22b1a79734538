"""Plain data to typed, frozen dataclasses by msgspec, with errors that name the key."""

import dataclasses
import difflib
import re
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SOURCES

Section = TypeVar("Section")
TIME = "a time in seconds, or as [H:]M:S"  # describes a number that may be typed so
_MOST_ITEMS = MAX_SOURCES


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice most like `word`."""
    return difflib.get_close_matches(word[:200], list(choices), n=1, cutoff=0)[0]


def flatten(values: Mapping[Any, Any], prefix: str = "", once: bool = False) -> dict[str, Any]:
    """Nested mappings as one, with dotted keys. The last value wins, unless `once`."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        more = flatten(value, f"{name}.", once) if isinstance(value, Mapping) else {name: value}
        if once and (twice := flat.keys() & more.keys()):
            raise InputError(f"'{min(twice):.80}' is set twice, nested and dotted")
        flat |= more
    return flat


def parse_time(text: str) -> float:
    """Seconds, from seconds or from [H:]M:S.

    >>> parse_time("1:02:03.5"), parse_time("90"), parse_time("90:00")
    (3723.5, 90.0, 5400.0)
    """
    *larger, seconds = _with_decimal_point(text.strip()).split(":")
    if len(larger) > 2 or not re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", seconds):
        raise ValueError
    parts = [*(int(x) for x in larger if re.fullmatch("[0-9]+", x)), float(seconds)]
    if len(parts) <= len(larger) or any(part >= 60 for part in parts[1:]):
        raise ValueError
    return float(sum(part * 60**place for place, part in enumerate(reversed(parts))))


def build(schema: type[Section], values: Mapping[str, Any], prefix: str = "") -> Section:
    """Make a `schema` from flat `values`, checking each against its annotation."""
    fields: dict[str, Any] = {}
    for name, kind in typing.get_type_hints(schema, include_extras=True).items():
        key = prefix + name
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            fields[name] = build(kind, values, f"{key}.")
            continue
        try:
            fields[name] = msgspec.convert(_as_meant(values[key], kind), kind)
        except (msgspec.ValidationError, ValueError, OverflowError):
            shown = repr(values[key])[:60]
            choices = [each for each in typing.get_args(kind) if isinstance(each, str)]
            hint = f"; did you mean '{nearest(shown, choices)}'?" if choices else ""
            raise InputError(f"{key} must be {_describe(kind)}, not {shown}{hint}") from None
    return schema(**fields)


def _as_meant(value: Any, kind: Any) -> Any:
    """What people type, as the plain data that `kind` takes: one item for a list, 0,5 for 0.5."""
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    options = typing.get_args(kind) if is_union else (kind,)
    bare = {typing.get_origin(x) or x: x for x in map(_without_bounds, options)}
    value = value.tolist() if hasattr(value, "tolist") else value  # numpy's arrays and numbers
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in typing.get_args(bare.get(Literal)):
        return value.strip().lower()
    is_number = int in bare or float in bare
    if tuple in bare and (isinstance(value, list | tuple) or not is_number):
        items = value if isinstance(value, list | tuple) else [value]
        if not 1 <= len(items) <= _MOST_ITEMS:
            raise ValueError
        return [_as_meant(item, typing.get_args(bare[tuple])[0]) for item in items]
    if is_number and isinstance(value, str):
        is_time = any(_describe(option) == TIME for option in options)
        value = parse_time(value) if is_time else float(_with_decimal_point(value))
    return int(value) if int in bare and isinstance(value, float) and value.is_integer() else value


def _without_bounds(kind: Any) -> Any:
    return typing.get_args(kind)[0] if typing.get_origin(kind) is Annotated else kind


def _with_decimal_point(text: str) -> str:
    """Read a decimal comma, except in the like of 1,000, which could be one or a thousand."""
    return text if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.strip()) else text.replace(",", ".")


def _describe(kind: Any) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_describe(option) for option in arguments)
    if origin is tuple:
        return f"a list of 1 to {_MOST_ITEMS} items, each {_describe(arguments[0])}"
    if origin is Annotated and typing.get_origin(arguments[0]) is tuple:
        return _describe(arguments[0]).replace(str(_MOST_ITEMS), str(arguments[1].max_length), 1)
    if origin is Annotated:
        noun = "a whole number" if arguments[0] is int else "a number"
        bounds = arguments[1]
        return str(bounds.description or f"{noun} from {bounds.ge:.10g} to {bounds.le:.10g}")
    if origin is Literal:
        return " or ".join(arguments)
    return {bool: "true or false", str: "text", type(None): "null"}[kind]
