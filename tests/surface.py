"""The public surface as plain data, so that a release's can be stored and compared."""

import dataclasses
import inspect

import mdld_sep
from mdld_sep.cli.main import commands


def parameters(function):
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for name in mdld_sep.__all__:
        thing = getattr(mdld_sep, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        found[name] = parameters(thing)
        for member, value in inspect.getmembers(thing, inspect.isroutine):
            if inspect.isclass(thing) and not member.startswith("_"):
                found[f"{name}.{member}"] = parameters(value)
    return found


def flags():
    return {
        name: {flag: getattr(x, "is_flag", False) for x in command.params for flag in x.opts}
        for name, command in commands.commands.items()
    }


def sections():
    settings = mdld_sep.load_settings()
    return {
        name: list(value)
        for name, value in dataclasses.asdict(settings).items()
        if isinstance(value, dict)
    }


def surface():
    return {
        "names": list(mdld_sep.__all__),
        "signatures": signatures(),
        "flags": flags(),
        "sections": sections(),
    }
