"""A table of names and figures as Markdown or LaTeX. Names stay text in both."""

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]  # a heading; then rows of a name and its figures
_LATEX = {x: f"\\{x}" for x in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "{$<$}",
    ">": "{$>$}",
    "|": "{$|$}",
    "[": "{[}",  # after a row's end, LaTeX takes these two for its own
    "*": "{*}",
    "-": "-{}",  # or two would become a dash
}


def markdown(caption: str, rows: Rows) -> str:
    heading, *body = rows
    lines = [[_as_markdown(x) for x in heading], [":--", *["--:"] * len(heading[1:])]]
    lines += [[_as_markdown(name), *figures] for name, *figures in body]
    return f"{_as_markdown(caption)}\n\n" + "".join(f"| {' | '.join(x)} |\n" for x in lines)


def _as_markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and most of SiSEC's names have some.
    special = r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", " ".join(text.split()))


def latex(caption: str, rows: Rows, summary_from: int) -> str:
    """A rule goes above the row `summary_from`. It needs no package."""
    heading, *body = rows
    cells = [[_as_latex(x) for x in heading]]
    cells += [[_as_latex(name), *(x.replace("-", "$-$") for x in rest)] for name, *rest in body]
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_as_latex(caption)}}}"]
    lines.append(rf"\begin{{tabular}}{{l{'r' * len(heading[1:])}}}")
    for number, row in enumerate(cells):
        if number in (0, 1, summary_from):
            lines.append(r"\hline")
        lines.append(" & ".join(row) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _as_latex(text: str) -> str:
    return "".join(_LATEX.get(x, x) for x in " ".join(text.split()))
