"""`orlang data from-sam`: the South African model's database from a social accounting matrix."""

from pathlib import Path

import click

_PATH = click.Path(path_type=Path)


@click.command("from-sam")
@click.argument("sam", type=_PATH)
def command(sam: Path) -> None:
    """Read a social accounting matrix, and report its imbalances."""
    from orani_lang.databases.balance import balance_database
    from orani_lang.databases.report import Report
    from orani_lang.databases.square import read_table_or_database

    report = Report()
    balance_database(read_table_or_database(sam, None, report), report, place=sam)
    click.echo(str(report))
