"""From sources to a running program, by way of the cache."""

import hashlib
import marshal
import sys
from functools import cache as once
from functools import lru_cache
from pathlib import Path
from typing import Any

from orani_lang import cache
from orani_lang.runtime.program import Program
from orani_lang.syntax.sources import ModelSources
from orani_lang.version import __version__

_COMPILER_PACKAGES = ("ir", "syntax", "passes", "codegen", "runtime")


def compile_module(sources: ModelSources, folder: Path | None = None) -> str:
    """`folder` is where the module will be stored, if it will be."""
    # Imported here, because a model found in the cache needs neither the passes nor jinja2.
    from orani_lang.codegen.module import generate_module
    from orani_lang.passes.pipeline import check_model

    return generate_module(check_model(sources), sources, folder)


@lru_cache(maxsize=16)
def load_program(sources: ModelSources) -> Program:
    texts = [(source.path, source.text) for source in sources.all()]
    identity = repr((_compiler_identity(), sources, texts)).encode()
    key = f"{hashlib.sha256(identity).hexdigest()[:40]}.model"
    if stored := cache.fetch(key):
        code = marshal.loads(stored)
    else:
        code = compile(compile_module(sources), "<compiled model>", "exec")
        cache.store(key, marshal.dumps(code))
    namespace: dict[str, Any] = {}
    exec(code, namespace)
    program: Program = namespace["PROGRAM"]
    return program


@once
def _compiler_identity() -> object:
    """Changes whenever the compiler does, in a checkout too."""
    package = Path(__file__).resolve().parent.parent
    files = [
        (path.name, path.stat().st_mtime_ns)
        for name in _COMPILER_PACKAGES
        for path in sorted((package / name).glob("**/*.*"))
        if path.suffix != ".pyc"
    ]
    return __version__, sys.version, files
