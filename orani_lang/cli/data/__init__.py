"""`orlang data`: the commands that build and change databases."""

from orani_lang.cli.main import LazyGroup

command = LazyGroup(
    "data",
    help="Build, convert, aggregate and balance databases.",
    package=__name__,
    names=["convert", "from-io", "from-sam", "aggregate", "balance"],
)
