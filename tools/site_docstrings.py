"""A griffe extension that shows numpydoc's grouped parameters and array shapes as they are meant.

griffe splits ``x, z : array`` into two entries that repeat one description, and where no type is
stated it gives both the first one's.
"""

import re

import griffe

GROUP = re.compile(r"^([*\w]+(?:, [*\w]+)+)( : .*)?$", re.MULTILINE)


class Numpydoc(griffe.Extension):
    def on_package(self, *, pkg, **_):
        pending = [pkg]
        while pending:
            own = pending.pop()
            pending += [member for member in own.members.values() if not member.is_alias]
            if own.docstring is not None:
                tidy(own)


def tidy(own):
    groups = [(names.split(", "), bool(kind)) for names, kind in GROUP.findall(own.docstring.value)]
    # The tests check public docstrings, and the form of a private one must not stop the build.
    own.docstring.parsed = own.docstring.parse("numpy", warnings=False)
    for section in own.docstring.parsed:
        if section.kind.value == "parameters":
            section.value = list(regrouped(section.value, groups))
        if section.kind.value in ("parameters", "attributes", "returns", "yields"):
            for entry in section.value:
                if isinstance(entry.annotation, str):
                    entry.annotation = entry.annotation.replace("``", "")


def regrouped(entries, groups):
    """Yield one entry for each line of the docstring."""
    for entry in entries:
        names, typed = next((own for own in groups if entry.name in own[0]), ([entry.name], True))
        if len(names) == 1:
            yield entry
        elif entry.name == names[0]:
            kind = entry.annotation if typed else None
            yield griffe.DocstringParameter(
                ", ".join(names), description=entry.description, annotation=kind
            )
