"""Running an experiment, and writing its page, its figure and its numbers."""

import json
import textwrap
import time
import warnings
from importlib import import_module
from pathlib import Path

import matplotlib.style

import macrovel
from macrovel import InputError
from macrovel.io import atomic
from macrovel.pipeline import start_job
from macrovel_gallery.catalogue import EXPERIMENTS
from macrovel_gallery.reproduction import Reproduction, Size

_SUFFIXES = (".md", ".png", ".json")
_DOTS_PER_INCH, _WIDTH = 80, 120


def require_free(name: str, out: Path, force: bool) -> None:
    """Refuse to replace an experiment's files unasked."""
    for suffix in () if force else _SUFFIXES:
        if (out / f"{name}{suffix}").exists():
            raise InputError(f"{out / name}{suffix}: exists; replace it with --force")


def reproduce(
    name: str, out: Path, *, quick: bool, model: Path | None = None, threads: int | None = None
) -> Reproduction:
    """Run an experiment, and write ``NAME.md``, ``NAME.png`` and ``NAME.json`` into `out`."""
    script = import_module(f"macrovel_gallery.experiments.{name.replace('-', '_')}")
    given = macrovel.read_model(model) if model and EXPERIMENTS[name].takes_model else None
    out.mkdir(parents=True, exist_ok=True)
    began = time.process_time()
    # The papers' own settings draw warnings. The page gives the errors that they warn of.
    with start_job(None, None, threads), warnings.catch_warnings(action="ignore"):
        with matplotlib.style.context("default"), atomic(out / f"{name}.png") as scratch:
            found = script.run(Size(quick, given))
            found.figure.savefig(scratch, format="png", dpi=_DOTS_PER_INCH)
        seconds = time.process_time() - began
    claims = [claim._asdict() | {"agrees": bool(claim.agrees)} for claim in found.claims]
    record = {"name": name, "quick": quick, "claims": claims, "assumed": found.assumed}
    record |= {"numbers": found.numbers, "processor_seconds": round(seconds, 1)}
    texts = {".json": json.dumps(record, indent=2), ".md": _page(name, found, quick, seconds)}
    for suffix, text in texts.items():
        with atomic(out / f"{name}{suffix}") as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")
    return found


def _page(name: str, found: Reproduction, quick: bool, seconds: float) -> str:
    entry, script = EXPERIMENTS[name], name.replace("-", "_")
    form = "This is the quick form, which is smaller than the paper's. It" if quick else "It"
    rows = [
        f"| {claim.paper} | {claim.found} | {'yes' if claim.agrees else 'no'} |"
        for claim in found.claims
    ]
    parts = [
        f"# {entry.title}",
        textwrap.fill(f"After {entry.paper}. {found.given}", _WIDTH),
        f"    macrovel reproduce {name} --out gallery" + " --quick" * quick,
        textwrap.fill(
            f"{form} took {seconds:.0f} s of processor time. The script is "
            f"`macrovel_gallery/experiments/{script}.py`.",
            _WIDTH,
        ),
        f"![{entry.title}]({name}.png)",
        textwrap.fill(found.caption, _WIDTH),
        "## Where it agrees, and where not",
        "\n".join(["| The paper | Found here | Agrees |", "|---|---|---|", *rows]),
        "## What had to be assumed",
        "\n".join(
            textwrap.fill(f"- {own}", _WIDTH, subsequent_indent="  ") for own in found.assumed
        ),
    ]
    return "\n\n".join(parts)
