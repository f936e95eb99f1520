"""Run the study leaderboard.toml, or those that are named, and print its tables as Markdown.

The trials are kept in benchmarks/results/, so a study that was cut short goes on from them.
"""

import sys
from pathlib import Path

import macrovel
from cases import HERE
from macrovel.pipeline.comparison.table import study_tables

if __name__ == "__main__":
    for file in map(Path, sys.argv[1:] or [HERE / "leaderboard.toml"]):
        study = macrovel.compare(file, HERE / "results" / f"compare-{file.stem}", progress=True)
        for headings, *rows in study_tables(study).values():
            for cells in (headings, ["---"] * len(headings), *rows):
                print("|", " | ".join(cells), "|")
            print()
