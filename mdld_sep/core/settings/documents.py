"""YAML as people write it, within limits."""

import re
from typing import Any

import yaml

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_NESTING


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:  # PyYAML would silently keep the last
                    raise InputError(f"line {key.start_mark.line + 1}: '{key.value}' is set twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _number(loader: _Loader, node: yaml.ScalarNode) -> object:
    """As people mean it. PyYAML follows YAML 1.1, in which 064 is 52 and 1:30 is 90."""
    if ":" in node.value:
        return node.value
    if re.fullmatch(r"[-+]?[0-9_]+", node.value):
        return int(node.value.replace("_", ""))
    is_whole = node.tag.endswith("int")
    return loader.construct_yaml_int(node) if is_whole else loader.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _number)
_Loader.add_constructor("tag:yaml.org,2002:float", _number)
# In YAML 1.1, 1e-6 is text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+0123456789."),
)


def parse_yaml(text: str) -> Any:
    """Plain data from YAML text."""
    text = text.expandtabs(2)
    try:
        _check_shape(text)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML ({error.problem})") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # The last three are how PyYAML reports a bad date, number or explicit tag.
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]})") from None


def _check_shape(text: str) -> None:
    depth, lists_and_maps = 0, set()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            lists_and_maps.add(event.anchor)
            depth += 1
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_NESTING:
            raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
        # An alias of a collection can contain itself, or grow a small file into a huge value.
        if isinstance(event, yaml.AliasEvent) and event.anchor in lists_and_maps:
            raise InputError(f"the alias *{event.anchor} is not a single value; write it out")
