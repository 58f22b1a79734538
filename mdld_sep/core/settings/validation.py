"""Plain data to typed, frozen dataclasses, with errors that name the key."""

import dataclasses
import difflib
import re
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SOURCES

Section = TypeVar("Section")
_MOST_ITEMS = MAX_SOURCES


@dataclasses.dataclass(frozen=True)
class Range:
    """Inclusive bounds on a number, for use in `Annotated`."""

    low: float
    high: float
    is_time: bool = False  # whether [H:]M:S is read too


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
            fields[name] = _convert(values[key], kind)
        except (TypeError, ValueError, OverflowError):
            shown = repr(values[key])[:60]
            choices = [each for each in typing.get_args(kind) if isinstance(each, str)]
            hint = f"; did you mean '{nearest(shown, choices)}'?" if choices else ""
            raise InputError(f"{key} must be {_describe(kind)}, not {shown}{hint}") from None
    return schema(**fields)


def _convert(value: Any, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        for option in arguments[:-1]:
            try:
                return _convert(value, option)
            except (TypeError, ValueError):
                continue
        return _convert(value, arguments[-1])
    if origin is tuple:
        value = value.tolist() if hasattr(value, "tolist") else value  # numpy's arrays
        items = value if isinstance(value, list | tuple) else [value]
        if 1 <= len(items) <= _MOST_ITEMS:
            return tuple(_convert(item, arguments[0]) for item in items)
    elif origin is Annotated and typing.get_origin(arguments[0]) is tuple:  # bounds on its length
        if arguments[1].low <= len(converted := _convert(value, arguments[0])) <= arguments[1].high:
            return converted
    elif origin is Annotated:
        number_type, bounds = arguments
        if bounds.is_time and isinstance(value, str):
            value = parse_time(value)
        number = float(_with_decimal_point(value) if isinstance(value, str) else value)
        whole_enough = number_type is float or number.is_integer()
        if not isinstance(value, bool) and whole_enough and bounds.low <= number <= bounds.high:
            return number_type(number)
    elif origin is Literal:
        if isinstance(value, str) and value.strip().lower() in arguments:
            return value.strip().lower()
    elif isinstance(value, kind):
        return value
    raise ValueError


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
        return _describe(arguments[0]).replace(str(_MOST_ITEMS), f"{arguments[1].high:g}", 1)
    if origin is Annotated:
        noun = "a whole number" if arguments[0] is int else "a number"
        if arguments[1].is_time:
            return "a time in seconds, or as [H:]M:S"
        return f"{noun} from {arguments[1].low:.10g} to {arguments[1].high:.10g}"
    if origin is Literal:
        return " or ".join(arguments)
    return {bool: "true or false", str: "text", type(None): "null"}[kind]
