"""`orlang diff`: compare two databases or two sets of results."""

from pathlib import Path

import click

from orani_lang.diagnostics import some_of

_REMARKS_SHOWN = 40


@click.command("diff")
@click.argument("first", metavar="A", type=click.Path(path_type=Path))
@click.argument("second", metavar="B", type=click.Path(path_type=Path))
@click.option(
    "--top", type=click.IntRange(min=0), default=20, show_default=True, help="Differences to list."
)
@click.option(
    "--tolerance",
    type=click.FloatRange(min=0),
    default=0.0,
    help="Ignore differences up to this, times the larger number where that is above 1.",
)
@click.option("--relative", is_flag=True, help="Rank differences as shares of the larger number.")
@click.option("--check", is_flag=True, help="Exit with status 1 if anything differs.")
def command(
    first: Path, second: Path, top: int, tolerance: float, relative: bool, check: bool
) -> None:
    """Compare two databases or two sets of results, largest differences first.

    A and B may be in different formats. Elements are matched by label, and whatever is on one
    side only is reported.

    \b
    Examples:
      orlang diff basedata.har updated.har --relative    what a simulation changed most
      orlang diff gempack.sl4 ours.csv --tolerance 1e-4  whether two solvers agree
      orlang diff data data.xlsx --check                 for scripts
    """
    from orani_lang.formats.any_file import read_any
    from orani_lang.formats.compare import Comparer
    from orani_lang.formats.listing import aligned, figure, printable

    comparer = Comparer((str(first), str(second)), tolerance, relative, top)
    found = comparer.compare(read_any(first), read_any(second))
    lines = []
    if found.largest:
        rows = [["Element", str(first), str(second), "Difference", "%"]]
        for _, element, a, b in found.largest:
            share = f"{100 * (b - a) / abs(a):+.3g}" if a else ""
            rows.append([element, figure(a), figure(b), f"{b - a:+.6g}", share])
        lines += [*aligned(rows, right=range(1, 5)), ""]
    shown = max(top, _REMARKS_SHOWN)
    lines += map(printable, found.remarks[:shown])
    if len(found.remarks) > shown:
        lines.append(f"... and {len(found.remarks) - shown:,} more such; --top shows more")
    if found.differing:
        where = printable(some_of(found.differing_arrays))
        lines.append(f"{found.differing:,} of {found.compared:,} numbers differ, in {where}.")
    elif not found.compared:
        lines.append("There are no numbers in common.")
    else:
        within = f" to within {tolerance:g}" if tolerance else ""
        shared = " in common" if found.remarks else ""
        lines.append(f"All {found.compared:,} numbers{shared} agree{within}.")
    click.echo("\n".join(lines))
    if check and (found.differing or found.remarks):
        raise click.exceptions.Exit(1)
