"""`orlang compile`: a model as a Python module."""

from pathlib import Path

import click

from orani_lang.cli import arguments, options
from orani_lang.diagnostics import DataError, notes


@click.command("compile")
@click.argument("model", type=arguments.MODEL)
@click.option("-o", "--output", type=options.FILE, help="The module to write [MODEL.py].")
def command(model: Path, output: Path | None) -> None:
    """Write the NumPy code that a model compiles to.

    The module holds the model's text, with all that it includes, and other commands take it as
    MODEL. Paths to data stay relative to where the model was.

    \b
    Examples:
      orlang compile model.tab
      orlang compile model.tab -o built/model.py
    """
    from orani_lang.codegen.loader import compile_module
    from orani_lang.codegen.stored import is_compiled, read_model
    from orani_lang.formats.files import write_whole

    if output and output.suffix != ".py":
        raise click.BadParameter(f"{output} must end in .py", param_hint="-o")
    sources = read_model(model)
    output = output or model.with_suffix(".py")
    if output.is_file() and not is_compiled(output):
        raise DataError(
            f"{output} exists and is not a compiled model", hint="Name another with -o."
        )
    module = compile_module(sources, output.parent)
    with write_whole(output) as staged:
        staged.write_text(module, encoding="utf-8", newline="\n")
    notes.info("wrote %s", output)
