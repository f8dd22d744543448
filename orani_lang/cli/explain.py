"""`orlang explain`: the equation behind a result, and what each of its terms contributes."""

from pathlib import Path
from typing import Any

import click

from orani_lang.cli import arguments, options
from orani_lang.diagnostics import CommandError

_MOST_SUBJECTS = 30


@click.command("explain")
@click.argument("model", type=arguments.MODEL)
@click.argument("closure", type=arguments.COMMANDS)
@click.argument("shocks", nargs=-1, type=arguments.COMMANDS)
@click.argument("result")
@click.option("--equation", metavar="NAME", help="Use this equation, or this one row of it.")
@click.option(
    "--depth",
    type=click.IntRange(1, 10),
    default=1,
    metavar="N",
    help="Follow the largest terms until N equations deep [1].",
)
@click.option(
    "--follow",
    type=click.IntRange(1),
    default=2,
    metavar="N",
    help="How many terms of each equation --depth follows [2].",
)
@click.option(
    "--top",
    type=click.IntRange(0),
    default=3,
    metavar="N",
    help="How many components to list under a sum [3].",
)
@click.option("--by-shock", is_flag=True, help="Also split the result among the shocks.")
@options.file_option
@options.method_options
def command(
    model: Path,
    closure: Path,
    shocks: tuple[Path, ...],
    result: str,
    equation: str | None,
    depth: int,
    follow: int,
    top: int,
    by_shock: bool,
    files: dict[str, Path],
    **method: Any,
) -> None:
    """Show the equation behind a result, and what each term contributes.

    RESULT is a variable or a component, written as in a closure. The contributions add up to the
    result, however many steps the solution takes. No file is written.

    \b
    Examples:
      orlang explain model.tab a.cls b.shk 'x1tot("mining")'
      orlang explain model.tab a.cls b.shk p3tot --depth 3 --follow 1
      orlang explain model.tab a.cls b.shk 'x1tot("mining")' --equation E_x1prim
      orlang explain gtapv7.tab sim.cmf 'EV("usa")' --by-shock
    """
    if Path(result).suffix.lower() in (".shk", ".cls", ".cmf"):
        raise click.UsageError("after the files, name the result to explain, such as p3tot")
    from orani_lang.api.inputs import command_files
    from orani_lang.cli.progress import progress_bar
    from orani_lang.codegen.stored import read_model
    from orani_lang.report.explanation import print_explanation
    from orani_lang.simulation.components import find_components
    from orani_lang.simulation.experiment import Request, close_and_shock, set_up
    from orani_lang.simulation.explain.explanation import Question, explain
    from orani_lang.syntax.commands import parse_selections

    chosen = options.checked_options(**method)
    named = parse_selections(result, "RESULT")
    asked = parse_selections(equation, "--equation") if equation else (None,)
    if len(named) != 1 or len(asked) != 1:
        raise click.UsageError("name one result, and at most one equation")
    setup = set_up(Request(read_model(model), command_files([closure, *shocks], ""), files, chosen))
    experiment = close_and_shock(setup)
    numbers = find_components(named[0], setup.workspace, setup.variables).numbers
    if not len(numbers):
        raise CommandError(f"{result} has no components, because one of its sets is empty")
    if len(numbers) > _MOST_SUBJECTS:
        raise CommandError(
            f"{result} has {len(numbers):,} components, and at most {_MOST_SUBJECTS} are explained",
            hint=f"Name one, such as '{setup.variables.component_name(numbers[0])}'.",
        )
    question = Question(numbers, asked[0], depth, follow, by_shock)
    with progress_bar("Solving") as progress:
        outcome, explanations = explain(experiment, question, progress)
    for explanation in explanations:
        print_explanation(outcome, explanation, top)
        click.echo()
    click.echo(f"{setup.equations.size:,} equations. {outcome.accuracy}")
