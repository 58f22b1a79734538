"""The pages' Jinja templates, which escape all that they are given."""

import functools
import os
from importlib import resources
from pathlib import PurePath
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from mdld_sep.core.version import __version__

SIGNATURE = '<meta name="generator" content="mdld-sep">'


def link(relative: str | PurePath) -> str:
    return quote(os.fsencode(PurePath(relative).as_posix()))


def rendered(template: str, **values: object) -> str:
    """A whole page that needs no network. Bytes of a name that are no Unicode show as "?"."""
    page = _environment().get_template(template).render(values)
    return page.encode("utf-8", "replace").decode()


def _asset(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("assets", name).read_text("utf-8"))


@functools.cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, "assets")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.globals |= {"asset": _asset, "version": __version__}
    environment.filters["link"] = link
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
