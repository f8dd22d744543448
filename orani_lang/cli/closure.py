"""`orlang closure`: draft a valid closure."""

from pathlib import Path

import click

from orani_lang.cli import arguments, options
from orani_lang.diagnostics import DataError, notes


@click.command("closure")
@click.argument("model", type=arguments.MODEL)
@options.file_option
@click.option("-o", "--output", type=options.FILE, help="A new file to write the closure to.")
def command(model: Path, files: dict[str, Path], output: Path | None) -> None:
    """Draft a closure, and test that it is nonsingular on the model's data.

    Each equation is paired with the variable it is named for (E_x with x), or else with its first
    variable. The variables left over are exogenous, except where the numbers require otherwise.
    Start from the draft, and swap your way to the closure that suits your question.

    \b
    Examples:
      orlang closure model.tab
      orlang closure model.tab --file basedata=mydata.har -o draft.cls
    """
    from orani_lang.codegen.stored import read_model
    from orani_lang.formats.files import write_whole
    from orani_lang.simulation.draft import closure_text, draft_closure
    from orani_lang.simulation.experiment import Request, set_up

    # A closure that is already there has probably been edited by hand.
    if output and output.exists():
        raise DataError(f"{output} exists already", hint="Name a new file with -o.")
    setup = set_up(Request(read_model(model), [], files))
    text = closure_text(setup, draft_closure(setup))
    if output is None:
        click.echo(text, nl=False)
        return
    with write_whole(output) as staged:
        staged.write_text(text, encoding="utf-8")
    notes.info("wrote %s", output)
