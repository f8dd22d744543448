"""Everything that a generated module uses, under the one name `rt`."""

from orani_lang.diagnostics import Source, Span
from orani_lang.runtime.io import (
    header_of,
    read,
    read_set,
    save_updated,
    set_header,
    transfer,
    transfer_rest,
    write,
    write_all_sets,
)
from orani_lang.runtime.program import (
    Coefficient,
    Element,
    Equation,
    File,
    Levels,
    Loop,
    Mapped,
    Mapping,
    Offset,
    Program,
    Set,
    Switch,
    Term,
    Variable,
    action,
    by_name,
)
from orani_lang.runtime.sets import combine, listed, numbered, periods
from orani_lang.runtime.statements import (
    assertion,
    assign,
    define_set,
    filtered,
    leave_loop,
    named_set,
    project,
    ranked,
    rereading,
    subset,
    update,
    zerodivide,
)
