"""Print docs/options.md, from the options that the installed plugins declare."""

from macrovel import Registry
from macrovel.sections import describe, option_types

INTRODUCTION = """# Options

Set an option with `--set NAME.option=value`, in a table `[NAME]` of the file given to `--config`,
or with `options={"NAME.option": value}` in Python. `--set` wins over the file. An unset option is
chosen from the data, and `run.json` records its value. `macrovel plugins options NAME` prints a
table of this page, and `make docs` writes it."""


def page() -> str:
    registry = Registry()
    groups: dict[tuple, list[str]] = {}
    for section in option_types(registry):
        groups.setdefault(tuple(describe(section, registry)), []).append(section)
    parts = [INTRODUCTION]
    for rows, sections in groups.items():
        lines = [f"| `{name}` | {default} | {meaning} |" for name, default, meaning in rows]
        parts += [f"## {', '.join(sections)}"]
        parts += ["\n".join(["| Option | Default | Meaning |", "|---|---|---|", *lines])]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
