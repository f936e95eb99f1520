"""Tables of text as Markdown and as LaTeX. Whatever a label holds, it stays text."""

import re

Tables = dict[str, list[list[str]]]

_IN_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


def markdown(tables: Tables) -> str:
    """Return each table under its caption."""

    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]&])", r"\\\1", " ".join(text.split()))

    parts = []
    for caption, (headings, *rows) in tables.items():
        lines = [f"| {' | '.join(map(escaped, row))} |" for row in (headings, *rows)]
        lines.insert(1, "|---" * len(headings) + "|")
        parts.append("\n".join([f"{escaped(caption)}:", "", *lines]))
    return "\n\n".join(parts) + "\n"


def latex(tables: Tables) -> str:
    """Return a ``table`` environment for each. They need the package booktabs."""

    def escaped(text: str) -> str:
        return "".join(_IN_LATEX.get(sign, sign) for sign in " ".join(text.split()))

    parts = []
    for caption, table in tables.items():
        headings, *rows = [" & ".join(map(escaped, row)) + r" \\" for row in table]
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escaped(caption)}.}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}",
            r"\toprule",
            headings,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        parts.append("\n".join(lines))
    return "\n\n".join(parts) + "\n"
