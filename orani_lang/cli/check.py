"""`orlang check`: find every error that can be found without solving."""

from pathlib import Path

import click

from orani_lang.cli import options
from orani_lang.diagnostics import warn


@click.command("check")
@click.argument("model", type=options.FILE)
@click.argument("commands", metavar="[CLOSURE [SHOCKS]...]", nargs=-1, type=options.FILE)
@options.file_option
@click.option("--sizes", is_flag=True, help="Show each block's size, and what condensation leaves.")
def command(model: Path, commands: tuple[Path, ...], files: dict[str, Path], sizes: bool) -> None:
    """Check a model, and a closure and shocks if they are given.

    The model alone needs no data. With a closure, the data are read, the assertions run, and the
    closure is tested for singularity.

    \b
    Examples:
      orlang check model.tab
      orlang check model.tab short_run.cls tariff_cut.shk
      orlang check model.tab short_run.cls --sizes
    """
    if commands:
        _check_with_closure(model, commands, files, sizes)
    elif sizes or files:
        raise click.UsageError("--sizes and --file need a closure")
    else:
        _check_alone(model)


def _check_alone(model: Path) -> None:
    from orani_lang.codegen.stored import read_model
    from orani_lang.passes.pipeline import check_model

    checked = check_model(read_model(model))
    for message, span in checked.warnings:
        warn(message, span)
    resolved = checked.resolved
    click.echo(
        f"{model} is valid: {len(resolved.sets)} sets, {len(resolved.coefficients)} coefficients, "
        f"{len(resolved.variables)} variables and {len(resolved.equations)} equations."
    )


def _check_with_closure(
    model: Path, commands: tuple[Path, ...], files: dict[str, Path], sizes: bool
) -> None:
    from orani_lang.api.inputs import command_files
    from orani_lang.codegen.stored import read_model
    from orani_lang.report.sizes import print_sizes
    from orani_lang.simulation.experiment import Request, close_and_shock, set_up
    from orani_lang.simulation.outcome import first_pass

    setup = set_up(Request(read_model(model), command_files(commands, ""), files))
    experiment = close_and_shock(setup)
    path = first_pass(experiment)
    if sizes:
        print_sizes(path)
    click.echo(
        f"The model and closure are valid: {setup.equations.size:,} equations, "
        f"{experiment.exogenous.sum():,} exogenous components, "
        f"{len(path.shocks):,} of them shocked."
    )
