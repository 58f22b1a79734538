"""--help with the options under headings."""

from collections.abc import Mapping
from typing import Any

import click


class GroupedCommand(click.Command):
    """`groups` gives each heading its options, by their first names. The rest come last."""

    def __init__(self, *arguments: Any, groups: Mapping[str, str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.groups = groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (x for x in self.get_params(ctx) if isinstance(x, click.Option))
        left = {x.opts[0]: row for x in options if (row := x.get_help_record(ctx))}
        sections = {
            title: [left.pop(x) for x in names.split()] for title, names in self.groups.items()
        }
        for title, rows in (sections | {"Other": list(left.values())}).items():
            with formatter.section(title):
                formatter.write_dl(rows)
