"""Plain data to typed, frozen dataclasses, with errors that name the key."""

import dataclasses
import difflib
import re
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from mdld_sep.errors import InputError

Section = TypeVar("Section")
_MOST_ITEMS = 16


@dataclasses.dataclass(frozen=True)
class Range:
    """Inclusive bounds on a number, for use in `Annotated`."""

    low: float
    high: float


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice most like `word`."""
    return difflib.get_close_matches(word[:200], list(choices), n=1, cutoff=0)[0]


def flatten(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def build(schema: type[Section], values: Mapping[str, Any], prefix: str = "") -> Section:
    """Make a `schema` from flat `values`, checking each against its annotation."""
    fields: dict[str, Any] = {}
    for name, kind in schema.__annotations__.items():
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
        items = value if isinstance(value, list | tuple) else [value]
        if 1 <= len(items) <= _MOST_ITEMS:
            return tuple(_convert(item, arguments[0]) for item in items)
    elif origin is Annotated:
        number_type, bounds = arguments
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
    if origin is Annotated:
        noun = "a whole number" if arguments[0] is int else "a number"
        return f"{noun} from {arguments[1].low:.10g} to {arguments[1].high:.10g}"
    if origin is Literal:
        return " or ".join(arguments)
    return {bool: "true or false", str: "text", type(None): "null"}[kind]
