"""`orlang run`: a GEMPACK command file."""

from pathlib import Path
from typing import Any

import click

from orani_lang.cli import arguments, options
from orani_lang.diagnostics import CommandError

_PARAMETERS = range(10)


def _parameter_options(function: options.Decorated) -> options.Decorated:
    for number in reversed(_PARAMETERS):
        text = "The text that stands for <p1> in the file. -p0 and -p2 to -p9 do likewise."
        click.option(f"-p{number}", f"p{number}", metavar="TEXT", help=text, hidden=number != 1)(
            function
        )
    return function


@click.command("run")
@click.argument("command_file", metavar="SIM.cmf", type=arguments.COMMAND_FILE)
@_parameter_options
@options.file_option
@options.method_options
@options.show_option
@options.output_option
@options.updated_option
def command(
    command_file: Path,
    files: dict[str, Path],
    show: tuple[str, ...],
    outputs: tuple[Path, ...],
    updated: dict[str, Path],
    **others: Any,
) -> None:
    """Run a GEMPACK command file, and write the files that GEMPACK would.

    The file names its model with `auxiliary files = NAME;`. A model with no equations runs as a
    data program. The method is Gragg 2-4-6 unless the file or an option gives another.

    \b
    Examples:
      orlang run tariff.cmf
      orlang run tariff.cmf -o results.csv --show qo
      orlang run aggregate.cmf -p1 big.har -p2 small.har
    """
    from orani_lang.cli.simulate import simulate
    from orani_lang.codegen.stored import read_model
    from orani_lang.formats.files import read_text
    from orani_lang.ir.commands import Setting
    from orani_lang.simulation.bindings import named_path
    from orani_lang.simulation.experiment import Request
    from orani_lang.syntax.commands import parse_commands

    parameters = [others.pop(f"p{number}") for number in _PARAMETERS]
    chosen = options.checked_options(**others)
    commands = parse_commands(read_text(command_file), parameters)
    names = [
        c.value for c in commands.commands if isinstance(c, Setting) and c.key == "auxiliary files"
    ]
    if not names:
        hint = "For the model NAME.tab, add: auxiliary files = NAME;"
        raise CommandError("this file does not say which model to run", command_file, hint)
    model = named_path(names[0], ".py" if names[0].lower().endswith(".py") else ".tab")
    request = Request(read_model(model, names[0].span), [commands], files, chosen, "gragg")
    simulate(request, show, outputs, updated, command_file)
