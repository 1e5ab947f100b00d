"""How `--help` lists the commands and their flags."""

from typing import Any, TypeAlias

from typer.core import TyperGroup

# Click's classes: some releases of typer depend on click, and others hold a private copy.
_Context: TypeAlias = Any
_Command: TypeAlias = Any
_Formatter: TypeAlias = Any

_TASKS = {
    "Begin": ("demo", "init"),
    "Measure": ("run", "status", "measure", "watch"),
    "Survey and align": ("plan", "adjust", "compare", "setout", "align", "transform"),
    "Align a beam line": ("lattice", "beamline", "smooth"),
    "Inspect with a CMM": ("strategy", "fit", "inspect", "plate", "budget"),
    "Keep and hand over": ("report", "export", "convert", "verify", "restore"),
    "Check an instrument": ("doctor", "selftest", "simulate", "replay-wire"),
}
_TASK_OF = {name: task for task, names in _TASKS.items() for name in names}
COMMANDS = tuple(_TASK_OF)


class ByTask(TyperGroup):
    """Commands stand under their task; one that has none comes first."""

    def list_commands(self, ctx: _Context) -> list[str]:
        return [*COMMANDS, *(name for name in self.commands if name not in _TASK_OF)]

    def format_help(self, ctx: _Context, formatter: _Formatter) -> None:
        for name, task in _TASK_OF.items():
            command: _Command = self.commands[name]
            command.rich_help_panel = task
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: _Context, args: list[str]) -> list[str]:
        _hide_flag_types(self, ctx)
        return super().parse_args(ctx, args)


def _hide_flag_types(command: _Command, ctx: _Context) -> None:
    """Typer shows `<bool>` beside a flag, as if it took a value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _hide_flag_types(each, ctx)
