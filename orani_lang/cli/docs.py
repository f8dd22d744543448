"""`orlang docs`: a browsable page of a model."""

from pathlib import Path

import click

from orani_lang.cli import arguments, options
from orani_lang.diagnostics import DataError, notes


@click.command("docs")
@click.argument("model", type=arguments.MODEL)
@click.option("-o", "--output", type=options.FILE, help="The page to write [MODEL.html].")
def command(model: Path, output: Path | None) -> None:
    """Write a page that describes a model, to read in a browser.

    It has the equations and formulas set as mathematics, the variables, coefficients and sets, and
    where each name is used. It needs no data to make, and no network to read.

    \b
    Examples:
      orlang docs orani78.tab
      orlang docs gtapv7.tab -o notes/gtap.html
    """
    from orani_lang.codegen.stored import read_model
    from orani_lang.report.html.model_page import is_model_page, write_model_page

    options.check_suffixes([output] if output else [], (".html",))
    sources = read_model(model)
    path = output or model.with_suffix(".html")
    if not output and path.is_file() and not is_model_page(path):
        raise DataError(f"{path} exists and is not a model's page", hint="Name another with -o.")
    write_model_page(path, sources)
    notes.info("wrote %s", path)
