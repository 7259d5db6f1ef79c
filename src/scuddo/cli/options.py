"""Typer options made from the declaration of the settings."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer

from scuddo import _values as values
from scuddo._settings import RUN, SPECS, Spec

_Command = TypeVar("_Command", bound=Callable[..., None])
_METAVARS: dict[values.Parser, str] = {
    values.integer: "N",
    values.number: "X",
    values.base_pairs: "SIZE",
}
_CONFIG = Spec(RUN, values.text, "YAML file of settings. Options override it.", (), is_path=True)


def describe(spec: Spec) -> str:
    """A setting's help, with its choices and default."""
    if spec.choices:
        return f"{spec.help} One of: {', '.join(spec.choices)}. Default: {spec.default}."
    if spec.by_method:
        each = [f"{v:g} ({method})" for method, v in spec.by_method.items() if v is not None]
        return f"{spec.help} Default: {', '.join(each)}."
    if spec.parse is values.base_pairs:
        return f"{spec.help} Default: {values.format_base_pairs(spec.default)}."
    if spec.default is None or spec.parse is values.flag:
        return spec.help
    return f"{spec.help} Default: {spec.default}."


def _parameter(name: str, spec: Spec) -> inspect.Parameter:
    """Values stay text, so that `parse_settings` words every error."""
    is_flag = spec.parse is values.flag
    metavar = "PATH" if spec.is_path else _METAVARS.get(spec.parse, "TEXT")
    option = typer.Option(
        "--" + name.replace("_", "-"),
        help=describe(spec),
        metavar=None if is_flag else metavar,
        rich_help_panel=spec.group,
        show_default=False,
    )
    kind: Any = (bool if is_flag else str) | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def with_settings(names: Iterable[str]) -> Callable[[_Command], _Command]:
    """Give a command an option for each named setting (or `config`), in its `**settings`.

    An option that the user leaves out arrives as `None`.
    """

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [_parameter(name, {**SPECS, "config": _CONFIG}[name]) for name in names]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in own + added}
        return command

    return decorate
