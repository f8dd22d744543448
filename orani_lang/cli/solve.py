"""`orlang solve`: one simulation."""

from pathlib import Path
from typing import Any

import click

from orani_lang.cli import arguments, options


@click.command("solve")
@click.argument("model", type=arguments.MODEL)
@click.argument("closure", type=arguments.COMMANDS)
@click.argument("shocks", nargs=-1, type=arguments.COMMANDS)
@options.file_option
@options.method_options
@options.show_option
@options.output_option
@options.updated_option
def command(
    model: Path,
    closure: Path,
    shocks: tuple[Path, ...],
    files: dict[str, Path],
    show: tuple[str, ...],
    outputs: tuple[Path, ...],
    updated: dict[str, Path],
    **method: Any,
) -> None:
    """Run one simulation, and print its headline results.

    MODEL is a .tab file, or a module from `orlang compile`. CLOSURE says which variables are
    exogenous, and SHOCKS move them. Steps adapt until the estimated error is below 1e-6, unless a
    method is given.

    \b
    Examples:
      orlang solve orani78.tab orani78/short_run.cls orani78/tariff_cut.shk
      orlang solve model.tab a.cls b.shk --show x1tot --show 'p0("food",SRC)'
      orlang solve model.tab a.cls b.shk --file basedata=mydata.har -o results.xlsx
      orlang solve model.tab a.cls b.shk --method gragg --steps 2,4,6
    """
    from orani_lang.api.inputs import command_files
    from orani_lang.cli.simulate import simulate
    from orani_lang.codegen.stored import read_model
    from orani_lang.simulation.experiment import Request

    chosen = options.checked_options(**method)
    request = Request(read_model(model), command_files([closure, *shocks], ""), files, chosen)
    simulate(request, show, outputs, updated)
