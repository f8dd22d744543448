"""Fill a template, and write it as one file that needs no network."""

import base64
import hashlib
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from orani_lang.formats.files import write_whole
from orani_lang.version import __version__

_TEMPLATES = Path(__file__).parent / "templates"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _joined(*names: str) -> Markup:
    return Markup("\n".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in names))


def write_page(path: Path, name: str, scripts: tuple[str, ...], **values: object) -> None:
    """`name` picks the template and its style sheet. The page may run no script but these."""
    script = _joined(*scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    text = (
        _environment()
        .get_template(f"{name}.html.jinja")
        .render(
            values,
            style=_joined("page.css", f"{name}.css"),
            script=script,
            script_digest=digest,
            release=__version__,
        )
    )
    with write_whole(path) as staged:
        staged.write_text(text, encoding="utf-8", errors="replace", newline="\n")
