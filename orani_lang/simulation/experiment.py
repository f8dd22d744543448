"""A model with its data read, and a closure and shocks laid over it: all that precedes solving."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orani_lang.codegen.loader import load_program
from orani_lang.diagnostics import CommandError, Place, warn
from orani_lang.formats.header import Database
from orani_lang.ir import commands as cm
from orani_lang.runtime import workspace as runtime
from orani_lang.runtime.files import DataFiles
from orani_lang.runtime.layout import Layout, equation_layout, variable_layout
from orani_lang.runtime.program import Floats, Mask
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.bindings import Bindings
from orani_lang.simulation.closure import closure_place, read_closure
from orani_lang.simulation.diagnosis import check_count
from orani_lang.simulation.settings import Options, Settings, read_settings
from orani_lang.simulation.shocks import Group, read_shocks, read_subtotals
from orani_lang.simulation.sizes import check_fits_memory
from orani_lang.simulation.timing import stage
from orani_lang.syntax.sources import ModelSources


@dataclass(frozen=True)
class Request:
    """All that a user asks for, before any data are read."""

    sources: ModelSources
    command_files: Sequence[cm.CommandFile] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    default_method: str = "adaptive"
    # Headers, by logical file, that stand in for those on disk.
    replaced: Mapping[str, Database] = field(default_factory=dict)
    period: int | None = None
    in_memory: bool = False  # the replaced headers are whole files, which need not exist
    # Files as they were read. Copies of a request share it, and so read each file once.
    loaded: dict[Path, Database] = field(default_factory=dict, compare=False)

    def commands(self) -> list[cm.Command]:
        """Those that apply in this period."""
        chosen = []
        for file in self.command_files:
            applies = True
            for command in file.commands:
                if not isinstance(command, cm.Period):
                    chosen += [command] * applies
                elif command.periods is None:
                    applies = True
                elif self.period is None:
                    raise CommandError(
                        "periods belong to linked simulations",
                        command.span,
                        "Use `orlang dynamic`.",
                    )
                else:
                    applies = any(self.period in periods for periods in command.periods)
        return chosen


@dataclass
class Setup:
    """A model whose reads, formulas and assertions have run on the initial data."""

    request: Request
    commands: list[cm.Command]
    settings: Settings
    bindings: Bindings
    workspace: Workspace
    variables: Layout
    equations: Layout


@dataclass
class Experiment:
    setup: Setup
    exogenous: Mask
    shocks: Floats
    groups: list[Group]

    @property
    def closure_place(self) -> Place:
        return closure_place(self.setup.commands)


def set_up(request: Request) -> Setup:
    commands = request.commands()
    settings = read_settings(commands, request.options, request.default_method)
    extras = tuple(dict.fromkeys(file.extras for file in request.command_files if file.extras))
    with stage("compile"):
        program = load_program(request.sources._replace(extras=extras))
    for message, span in program.warnings:
        warn(message, span)
    bindings = Bindings(program, commands, request.files, request.replaced, request.in_memory)
    options = runtime.Options(settings.assertions, settings.check_labels)
    workspace = Workspace(program, DataFiles(program.files, bindings, request.loaded), options)
    with stage("read and set up"):
        workspace.run_setup()
    valued = {name: a for name, a in workspace.arrays.items() if name in program.coefficients}
    workspace.check_bounds(valued, settings.initial_bounds, "in the initial data, ")
    variables, equations = variable_layout(workspace), equation_layout(workspace)
    return Setup(request, commands, settings, bindings, workspace, variables, equations)


def close_and_shock(setup: Setup) -> Experiment:
    commands, workspace, variables = setup.commands, setup.workspace, setup.variables
    check_fits_memory(workspace, variables, setup.equations)
    exogenous = read_closure(commands, workspace, variables)
    check_count(setup, exogenous)
    with np.errstate(all="ignore"):
        shocks = read_shocks(commands, workspace, variables, exogenous)
    if not np.isfinite(shocks).all():
        name = variables.component_name(int(np.argmin(np.isfinite(shocks))))
        raise CommandError(f"the shock to {name} has no finite value")
    return Experiment(
        setup, exogenous, shocks, read_subtotals(commands, workspace, variables, exogenous)
    )
