"""From sources to a running program, by way of the cache."""

import marshal
from functools import lru_cache
from pathlib import Path
from typing import Any

from orani_lang import cache
from orani_lang.runtime.program import Program
from orani_lang.syntax.sources import ModelSources


def compile_module(sources: ModelSources, folder: Path | None = None) -> str:
    """`folder` is where the module will be stored, if it will be."""
    # Imported here, because a model found in the cache needs neither the passes nor jinja2.
    from orani_lang.codegen.module import generate_module
    from orani_lang.passes.pipeline import check_model

    return generate_module(check_model(sources), sources, folder)


@lru_cache(maxsize=16)
def load_program(sources: ModelSources) -> Program:
    texts = [(source.path, source.text) for source in sources.all()]
    key = cache.key_for((cache.compiler_identity(), sources, texts), "model")
    if stored := cache.fetch(key):
        code = marshal.loads(stored)
    else:
        code = compile(compile_module(sources), "<compiled model>", "exec")
        cache.store(key, marshal.dumps(code))
    namespace: dict[str, Any] = {}
    exec(code, namespace)
    program: Program = namespace["PROGRAM"]
    return program
