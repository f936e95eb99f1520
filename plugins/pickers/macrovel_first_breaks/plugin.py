"""Registers ``first-breaks``: a picker, and a processor that hands its picks to other steps."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from macrovel import InputError
from macrovel.data import ConditionedLine, Picking, Report
from macrovel.hooks import Context, Figure, Picker, Processor, hookimpl
from macrovel_first_breaks.options import FirstBreaksOptions

_KIND = "first-arrivals"
# A shot with fewer traces has no neighbours to follow an arrival through.
_FEWEST_CHANNELS = 4


def _has_spreads(line: ConditionedLine) -> bool:
    shots = line.line.geometry.shot.max() + 1
    spread_out = abs(line.line.offset).min() < abs(line.line.offset).max()
    return bool(not line.line.passive and spread_out and len(line.line) >= _FEWEST_CHANNELS * shots)


class FirstBreaks(Picker):
    name = "first-breaks"
    summary = "The onset of the first arrival on each trace, with its error"
    gives = _KIND
    options = FirstBreaksOptions
    priority = 10
    fewest_shots = 2  # a reversed spread

    def suits(self, line: ConditionedLine, context: Context) -> bool:
        """The processor has kept any picks that tell more than a direct wave's velocity."""
        return _KIND in line.facts

    def pick(self, line: ConditionedLine, options: FirstBreaksOptions, context: Context) -> Picking:
        from macrovel_first_breaks.picking import pick_line

        if _KIND in line.facts:
            return Picking(line.facts[_KIND])
        if not _has_spreads(line):
            raise InputError(
                f"first breaks need shots of known position, with at least {_FEWEST_CHANNELS} "
                "traces at different offsets"
            )
        return Picking(pick_line(line, options, context).picks)


class FromFirstBreaks(Processor):
    name = "first-breaks"
    summary = "Picks the first breaks, for the mute, the surface velocity and the statics"
    options = FirstBreaksOptions
    priority = 690  # just after the rough fit, which it replaces

    def applies(self, line: ConditionedLine, options: FirstBreaksOptions, context: Context) -> bool:
        """A clean direct wave, as in water, is described in full by the rough fit."""
        return _has_spreads(line) and not {"direct-wave", "sea", _KIND} & set(line.facts)

    def design(
        self, line: ConditionedLine, options: FirstBreaksOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_first_breaks.picking import pick_line

        found = pick_line(line, options, context)
        if found.line is None:
            return line
        facts = {**line.facts, _KIND: found.picks, "first-arrival-model": found.model}
        if found.zero_phase:
            facts["zero-phase-arrivals"] = True
        line = replace(line, line=found.line, facts=facts)
        return replace(line, first_arrivals=found.summits, v0=found.v0)


class ShotRecords(Figure):
    name = "shot-records"
    summary = "First-arrival picks on some shot records"
    priority = 35

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_first_breaks.figure import shot_records

        return shot_records(report)


@hookimpl
def macrovel_pickers() -> list[Picker]:
    return [FirstBreaks()]


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [FromFirstBreaks()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [ShotRecords()]
