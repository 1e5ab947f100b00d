"""A plainly spelt command line, read without typer's parser.

That parser loads pydantic and builds a validator for each option, which takes longer than a small
adjustment does. The command's own signature stays the one definition of its options. Whatever is
unusual or wrong is left to typer, and so is all help and every complaint.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import UnionType
from typing import Literal, NamedTuple, Union, get_args, get_origin

import typer
from typer.models import ArgumentInfo, OptionInfo

_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]{1,2})?")
_EXPANDED_ON_WINDOWS = re.compile(r"^~|[*?\[%$]")
_FOLLOWED = ("default", "param_decls", "callback", "min", "max")
_FOR_HELP_ONLY = ("help", "metavar", "rich_help_panel", "show_choices")


class _NotPlain(Exception):
    pass


class _Parameter(NamedTuple):
    name: str
    kind: object  # Its annotation, without `| None`.
    info: ArgumentInfo | OptionInfo


def plain_arguments(
    command: Callable[..., object], words: Sequence[str]
) -> dict[str, object] | None:
    """The keywords that `words` give to a typer command, or None if typer must read them."""
    if any(map(_EXPANDED_ON_WINDOWS.search, words)):
        return None
    try:
        return _read(list(_parameters(command)), iter(words))
    except (_NotPlain, StopIteration, typer.BadParameter):
        return None


def _read(parameters: list[_Parameter], words: Iterator[str]) -> dict[str, object]:
    arguments = [each for each in parameters if isinstance(each.info, ArgumentInfo)]
    options = {
        flag: (each, switches_on)
        for each in parameters
        if isinstance(each.info, OptionInfo)
        for flag, switches_on in _flags(each)
    }
    values: dict[str, object] = {}
    lists: dict[str, list[object]] = {}
    for word in words:
        if word in options:
            option, switches_on = options[word]
            if option.kind is bool:
                values[option.name] = switches_on
            elif option.kind == list[str]:
                lists.setdefault(option.name, []).append(next(words))
            else:
                values[option.name] = _value(option, next(words))
        elif arguments and not word.startswith("-"):
            argument = arguments.pop(0)
            values[argument.name] = _value(argument, word)
        else:
            raise _NotPlain
    if arguments:
        raise _NotPlain
    return {**values, **lists}


def _parameters(command: Callable[..., object]) -> Iterator[_Parameter]:
    usual = {ArgumentInfo: vars(typer.Argument()), OptionInfo: vars(typer.Option())}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, info = get_args(parameter.annotation)
        if get_origin(kind) in (Union, UnionType):
            kind, _none = get_args(kind)
        stated = {key for key, value in vars(info).items() if value != usual[type(info)][key]}
        if stated - {*_FOLLOWED, *_FOR_HELP_ONLY}:  # Such as an environment variable.
            raise _NotPlain
        yield _Parameter(name, kind, info)


def _flags(option: _Parameter) -> Iterator[tuple[str, bool]]:
    """Each spelling, and whether it switches a flag on."""
    declared = [option.info.default, *(option.info.param_decls or ())]
    own = option.name.replace("_", "-")
    usual = f"--{own}/--no-{own}" if option.kind is bool else f"--{own}"
    for spelling in [each for each in declared if isinstance(each, str)] or [usual]:
        yield from zip(spelling.split("/"), (True, False), strict=False)


def _value(parameter: _Parameter, word: str) -> object:
    kind, info = parameter.kind, parameter.info
    value: object
    if kind is str or (get_origin(kind) is Literal and word in get_args(kind)):
        value = word
    elif kind is Path:
        value = Path(word)
    elif kind is float and _NUMBER.fullmatch(word):
        value = number = float(word)
        too_small = info.min is not None and number < info.min
        if too_small or (info.max is not None and number > info.max):
            raise _NotPlain
    else:
        raise _NotPlain
    return info.callback(value) if info.callback else value
