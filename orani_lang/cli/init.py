"""`orlang init`: a copy of the bundled models to work on."""

import filecmp
import shutil
from pathlib import Path

import click

from orani_lang.bundled import models_folder
from orani_lang.cli import options
from orani_lang.diagnostics import DataError, some_of


@click.command("init")
@click.argument("folder", metavar="DIR", type=options.FILE)
def command(folder: Path) -> None:
    """Copy the bundled models, with their closures, shocks and data, into DIR.

    It never replaces a file that you have changed.

    \b
    Example:
      orlang init models
      orlang solve models/orani78.tab models/orani78/short_run.cls models/orani78/tariff_cut.shk
    """
    from orani_lang.formats.files import OutputSet

    bundled = models_folder()
    names = sorted(path.relative_to(bundled) for path in bundled.rglob("*") if path.is_file())
    present = [name for name in names if (folder / name).exists()]
    if changed := [
        str(n) for n in present if not filecmp.cmp(bundled / n, folder / n, shallow=False)
    ]:
        raise DataError(
            f"{folder} has its own {some_of(changed)}, so nothing was copied",
            hint="Name a new folder.",
        )
    with OutputSet() as outputs:
        for name in names:
            if name not in present:
                shutil.copyfile(bundled / name, outputs.stage(folder / name))
    tabs = sorted(path.name for path in bundled.glob("*.tab"))
    click.echo(f"{folder} holds {some_of(tabs, 20)}.")
