"""Finding plugins. One that is broken or a duplicate is listed and harms no other."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from types import ModuleType, SimpleNamespace
from typing import Any

import pluggy

from macrovel import hooks
from macrovel.errors import InputError, suggest
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.options import RESERVED, Options

KINDS: dict[str, type[hooks.Component]] = {
    "method": hooks.Method,
    "picker": hooks.Picker,
    "simulator": hooks.Simulator,
    "scenario": hooks.Scenario,
    "check": hooks.Check,
    "data": hooks.Kind,
    "format": hooks.Format,
    "prior": hooks.Prior,
    "parametrisation": hooks.Parametrisation,
    "misfit": hooks.Misfit,
    "selector": hooks.Selector,
    "processor": hooks.Processor,
    "imager": hooks.Imager,
    "interpreter": hooks.Interpreter,
    "figure": hooks.Figure,
    "appraiser": hooks.Appraiser,
    "verdict": hooks.Verdict,
    "product": hooks.Product,
    "command": hooks.Command,
    "adapter": hooks.Adapter,
}
HOOKS = {kind: f"macrovel_{base.__name__.lower()}s" for kind, base in KINDS.items()}
"""Each hook takes no arguments, and returns a list of components."""

NAMED_BY_OPTIONS = ("method", "picker", "simulator", "scenario", "check", "imager")
"""These kinds share one name space, as each name is also a section of options."""

_BY_HAND = "given by hand"  # in place of a distribution's name


@dataclass(frozen=True)
class _Entry:
    name: str
    kind: str
    status: str
    distribution: str
    reason: str = ""
    component: Any = None


@dataclass(frozen=True, eq=False)
class _Plugin:
    name: str
    distribution: str
    module: Any
    components: list[tuple[str, Any]]
    wraps: bool


class Registry:
    """The components of the installed plugins, all in one pluggy manager.

    Of two with one name the first wins: that of a ``tryfirst`` hook, else the bundle's.

    Parameters
    ----------
    *plugins
        Modules or objects with hook implementations, beside the installed ones. If one of them
        cannot be used, an `InputError` says why.

    Examples
    --------
    >>> macrovel.Registry().get("method", "cdr").takes
    'slopes'
    """

    def __init__(self, *plugins: object) -> None:
        self._entries: list[_Entry] = []
        self._given, self._plugins = plugins, list[_Plugin]()
        self._manager = pluggy.PluginManager("macrovel")
        self._manager.add_hookspecs(_specifications())
        # What a plugin prints must not end up in JSON output.
        with contextlib.redirect_stdout(sys.stderr):
            # pluggy calls the plugin that was registered last before the others.
            for name, distribution, load in reversed(list(_sources(plugins))):
                self._register(name, distribution, load)
            self._drop_unsatisfied()
            self._collect()
        for entry in self._entries:
            if entry.status != "ok" and entry.distribution == _BY_HAND:
                raise _unusable(entry)

    def __reduce__(self) -> tuple[Any, ...]:
        named = [p.__name__ if isinstance(p, ModuleType) else p for p in self._given]
        return _restore, (named,)

    def names(self, kind: str) -> list[str]:
        """Return the usable names of a kind, such as ``method``, ``data`` or ``format``."""
        return sorted(component.name for component in self.all(kind))

    def all(self, kind: str) -> list[Any]:
        """Return the usable components of a kind: by `priority`, then in the hooks' order."""
        usable = [e.component for e in self._entries if (e.kind, e.status) == (kind, "ok")]
        return sorted(usable, key=lambda component: -component.priority)

    def get(self, kind: str, name: str) -> Any:
        """Return a component, or raise an `InputError` that says why there is none."""
        named = [entry for entry in self._entries if entry.name == name]
        for entry in named:
            if (entry.kind, entry.status) == (kind, "ok"):
                return entry.component
        for entry in named:
            if entry.status != "ok":
                raise _unusable(entry)
        other = f"It is a {named[0].kind}. " if named else ""
        raise InputError(f"there is no {kind} '{name}'. {other}{suggest(name, self.names(kind))}")

    def rows(self) -> list[dict[str, str]]:
        """List everything that was found, with its `status` and, if not ``ok``, the `reason`."""
        order = [*KINDS, "plugin"]
        return [
            {
                "name": entry.name,
                "kind": entry.kind,
                "status": entry.status,
                "reason": entry.reason,
                "summary": str(getattr(entry.component, "summary", "")),
                "distribution": entry.distribution,
            }
            for entry in sorted(self._entries, key=lambda e: (order.index(e.kind), e.name))
        ]

    def _register(self, name: str, distribution: str, load: Callable[[], Any]) -> None:
        plugin = _Plugin(name, distribution, None, [], False)
        try:
            module = load()
            if self._manager.is_registered(module):
                return
            plugin = replace(plugin, module=module)
            self._manager.register(module, f"{id(module)}")
            self._manager.check_pending()
            self._plugins.insert(0, _inspected(plugin, self._manager))
        except (Exception, SystemExit) as error:
            self._reject(plugin, error)

    def _reject(self, plugin: _Plugin, error: BaseException | str) -> None:
        if plugin.module is not None and self._manager.is_registered(plugin.module):
            self._manager.unregister(plugin.module)
        self._plugins = [other for other in self._plugins if other is not plugin]
        cause = "" if isinstance(error, str) else f"{type(error).__name__}: "
        reason = " ".join(f"{cause}{error}".split())
        self._entries.append(_Entry(plugin.name, "plugin", "broken", plugin.distribution, reason))

    def _drop_unsatisfied(self) -> None:
        """Reject each plugin that lacks what it needs, and then those that needed it."""
        names = {plugin.name for plugin in self._plugins}
        kinds = {own.name for p in self._plugins for kind, own in p.components if kind == "data"}
        lacking = [(plugin, next(_lacks(plugin, names, kinds), "")) for plugin in self._plugins]
        lacking = [(plugin, reason) for plugin, reason in lacking if reason]
        for plugin, reason in lacking:
            self._reject(plugin, reason)
        if lacking:
            self._drop_unsatisfied()

    def _collect(self) -> None:
        # Each wrapper joins those that work, so that the one which fails is known.
        untried = [plugin for plugin in self._plugins if plugin.wraps]
        components = self._call(untried)
        while untried:
            plugin = untried.pop(0)
            try:
                components = self._call(untried)
            except (Exception, SystemExit) as error:
                self._reject(plugin, error)
        # A name belongs to the first plugin that has it, whatever the kinds of the rivals.
        ranks: dict[tuple[str, str], int] = {}
        for rank, plugin in enumerate(self._plugins):
            for kind, component in plugin.components:
                ranks.setdefault((kind, component.name), rank)
        by_rank = sorted(components, key=lambda c: ranks.get((c[0], c[1].name), len(self._plugins)))
        for kind, component in by_rank:
            self._entries.append(self._entry(kind, component))
        places = {id(component): place for place, (_, component) in enumerate(components)}
        self._entries.sort(key=lambda entry: places.get(id(entry.component), -1))

    def _call(self, without: list[_Plugin]) -> list[tuple[str, Any]]:
        components = []
        for kind, hook in HOOKS.items():
            answers = self._manager.subset_hook_caller(hook, [p.module for p in without])()
            components += [_validated(kind, own) for answer in answers for own in answer]
        return components

    def _entry(self, kind: str, component: Any) -> _Entry:
        makers = [p for p in self._plugins if type(component) in {type(c) for _, c in p.components}]
        distribution = makers[0].distribution if makers else ""
        for entry in self._entries:
            if entry.status == "ok" and _clash(kind, component, entry):
                owner = entry.distribution or "another plugin"
                reason = f"{owner} has a {entry.kind} of this name"
                return _Entry(component.name, kind, "duplicate", distribution, reason, component)
        return _Entry(component.name, kind, "ok", distribution, "", component)


def _unusable(entry: _Entry) -> InputError:
    return InputError(f"'{entry.name}' cannot be used, it is {entry.status}: {entry.reason}")


def section_of(kind: str, component: Any) -> str | None:
    """Return the name of a component's section of options, if it has one."""
    if kind in NAMED_BY_OPTIONS:
        return component.name
    return (component.section or component.name) if component.options.model_fields else None


def _clash(kind: str, component: Any, entry: _Entry) -> bool:
    same_space = kind == entry.kind or {kind, entry.kind} <= set(NAMED_BY_OPTIONS)
    if same_space and component.name == entry.name:
        return True
    section = section_of(kind, component)
    shared = section is not None and section == section_of(entry.kind, entry.component)
    return shared and component.options is not entry.component.options


def _restore(plugins: list[Any]) -> Registry:
    return Registry(*(import_module(p) if isinstance(p, str) else p for p in plugins))


def _specifications() -> Any:
    mark = pluggy.HookspecMarker("macrovel")
    return SimpleNamespace(**{hook: mark(lambda: None) for hook in HOOKS.values()})


def _sources(plugins: tuple[object, ...]) -> Iterator[tuple[str, str, Callable[[], Any]]]:
    """Yield each plugin's name, distribution and loader: the bundle's, others', the given ones."""
    found = metadata.entry_points(group="macrovel")
    points = [(point.dist.name if point.dist else "", point) for point in found]
    points.sort(
        key=lambda p: (p[0] != "macrovel", p[0] != f"macrovel-{p[1].name}", p[0], p[1].name)
    )
    seen = set()
    for distribution, point in points:
        if point.value not in seen:
            yield point.name, distribution, point.load
        seen.add(point.value)
    for plugin in plugins:
        name = getattr(plugin, "__name__", type(plugin).__name__)
        yield name, _BY_HAND, lambda plugin=plugin: plugin  # type: ignore[misc]


def _inspected(plugin: _Plugin, manager: pluggy.PluginManager) -> _Plugin:
    """Call a plugin's own hooks alone, so that a failure is its own."""
    components, wraps = [], False
    for kind, hook in HOOKS.items():
        for own in getattr(manager.hook, hook).get_hookimpls():
            if own.plugin is plugin.module and (own.wrapper or own.hookwrapper):
                wraps = True
            elif own.plugin is plugin.module:
                components += [_validated(kind, component) for component in own.function() or ()]
    if not components and not wraps:
        raise ValueError("it registers nothing")
    return replace(plugin, components=components, wraps=wraps)


def _validated(kind: str, component: Any) -> tuple[str, Any]:
    if not isinstance(component, KINDS[kind]):
        raise TypeError(f"{component!r} is no instance of macrovel.hooks.{KINDS[kind].__name__}")
    if not re.fullmatch(r"[A-Za-z][\w-]*", component.name):
        raise ValueError(f"{component.name!r} is not letters, digits and hyphens")
    if not issubclass(component.options, Options):
        raise TypeError(f"the options of {component.name} are not a macrovel.hooks.Options")
    if section_of(kind, component) in RESERVED:
        raise ValueError(f"{section_of(kind, component)!r} is reserved for macrovel's own options")
    if not isinstance(component.priority, int | float):
        raise TypeError(f"the priority of {component.name} is not a number")
    if isinstance(component, hooks.Kind) and component.table.family != component.name:
        raise ValueError(f"the table of {component.name} has the family {component.table.family}")
    _kinds_needed(component)  # raises if it does not say what it takes or gives
    return kind, component


def _kinds_needed(component: Any) -> set[str]:
    if isinstance(component, hooks.Method):
        return set(kinds_taken(component)) - {LINE}
    return {component.gives} if isinstance(component, hooks.Picker) else set()


def _lacks(plugin: _Plugin, plugins: set[str], kinds: set[str]) -> Iterator[str]:
    for name in getattr(plugin.module, "REQUIRES_PLUGINS", ()):
        if name not in plugins:
            yield f"it needs the plugin '{name}', which is not installed or is broken"
    for _, component in plugin.components:
        for name in sorted(_kinds_needed(component) - kinds):
            yield f"{component.name} works on {name!r}, which is no installed kind of data"
