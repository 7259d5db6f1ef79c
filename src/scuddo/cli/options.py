"""Typer options made from the declaration of the settings."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer

from scuddo._messages.errors import InputError
from scuddo._settings import RUN, SPECS, Spec, setting_name, unknown_setting, values

_Command = TypeVar("_Command", bound=Callable[..., None])
_METAVARS: dict[values.Parser, str] = {
    values.integer: "N",
    values.number: "X",
    values.base_pairs: "SIZE",
    values.resolution: "SIZE",
}
_CONFIG = Spec(RUN, values.text, "YAML file of settings. Options override it.", (), is_path=True)


def describe(spec: Spec) -> str:
    """A setting's help, with its choices and default."""
    if spec.choices:
        return f"{spec.help} One of: {', '.join(spec.choices)}. Default: {spec.default}."
    if spec.by_method:
        defaults = [f"{_shown(spec, v)} ({m})" for m, v in spec.by_method.items() if v is not None]
        return f"{spec.help} Default: {', '.join(defaults)}."
    if spec.default is None or spec.parse is values.flag:
        return spec.help
    return f"{spec.help} Default: {_shown(spec, spec.default)}."


def _shown(spec: Spec, value: Any) -> str:
    if isinstance(value, str):
        return value
    return values.format_base_pairs(value) if spec.parse is values.resolution else f"{value:g}"


def _parameter(name: str, spec: Spec) -> inspect.Parameter:
    """Values stay text, so that `parse_settings` words every error."""
    is_flag = spec.parse is values.flag
    metavar = "PATH" if spec.is_path else _METAVARS.get(spec.parse, "TEXT")
    return option(
        name,
        (bool if is_flag else str) | None,
        None,
        help=describe(spec),
        metavar=None if is_flag else metavar,
        rich_help_panel=spec.group,
        show_default=False,
    )


def option(name: str, kind: Any, default: Any, **details: Any) -> inspect.Parameter:
    """A parameter that Typer shows as `--name`."""
    annotation = Annotated[kind, typer.Option("--" + name.replace("_", "-"), **details)]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=annotation)


def with_options(added: list[inspect.Parameter]) -> Callable[[_Command], _Command]:
    """Give a command more options, which arrive in its `**` parameter."""

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in own + added}
        return command

    return decorate


def with_settings(names: Iterable[str]) -> Callable[[_Command], _Command]:
    """Give a command an option for each named setting (or `config`); `None` if left out."""
    return with_options([_parameter(name, {**SPECS, "config": _CONFIG}[name]) for name in names])


# For commands that word their own refusals, through `refuse_extras`.
KEEP_EXTRAS = {"allow_extra_args": True, "ignore_unknown_options": True}


def refuse_extras(context: typer.Context) -> None:
    """Stop on arguments that no option took, in the words that the pipeline uses too."""
    unknown = [word.partition("=")[0] for word in context.args if word.startswith("-")]
    if unknown:
        raise InputError(*(_unknown_option(word, context) for word in unknown))
    if context.args:
        raise InputError(
            f"Unexpected argument '{context.args[0]}'. Name the cells with --input, and put a "
            "glob in quotes, as in --input 'cells/*.pairs.gz'."
        )


def _unknown_option(word: str, context: typer.Context) -> str:
    name = setting_name(word)
    if name in context.params:
        return f"Unknown option '{word}'. Did you mean '--{name.replace('_', '-')}'?"
    return unknown_setting(name, list(context.params))
