"""How large a model is, and whether it can fit in this machine."""

from orani_lang.runtime.layout import Layout
from orani_lang.runtime.memory import check_memory
from orani_lang.runtime.workspace import Workspace

# Lower than any peak that benchmarks/ measures, so that a model which would fit is never refused.
_BYTES_PER_EQUATION, _BYTES_PER_COMPONENT = 300, 20


def check_fits_memory(workspace: Workspace, variables: Layout, equations: Layout) -> None:
    needed = _BYTES_PER_EQUATION * equations.size + _BYTES_PER_COMPONENT * variables.size
    largest = sorted([*equations.values(), *variables.values()], key=lambda block: -block.size)[:5]
    lines = [f"{b.name} ({' x '.join(s.name for s in b.sets)}): {b.size:,}" for b in largest]
    check_memory(
        needed,
        f"this model, with {equations.size:,} equations and {variables.size:,} variables,",
        workspace.program.source.path,
        "\n".join(["Its largest blocks are:", *lines, "Aggregating their sets would shrink it."]),
    )
