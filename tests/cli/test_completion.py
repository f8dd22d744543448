"""Each shell loads the script as the manual says, and is asked what it would offer."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from orani_lang.cli.main import main

# Bash and zsh offer files themselves once told to, so for them the telling is what is printed.
SCRIPTS = {
    "bash": """
        eval "$(_ORLANG_COMPLETE=bash_source orlang)"
        compopt() { [[ $2 == default ]] && echo FILES; }
        read -ra COMP_WORDS <<< "$LINE"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        _orlang_completion orlang; printf '%s\\n' "${COMPREPLY[@]}"
    """,
    "zsh": """
        compdef() { :; }; _path_files() { echo FILES; }
        compadd() { print -l $completions; }
        _describe() { print -l $completions_with_descriptions; }
        eval "$(_ORLANG_COMPLETE=zsh_source orlang)"
        words=(${=LINE}); CURRENT=$#words; _orlang_completion; true
    """,
    "fish": """
        _ORLANG_COMPLETE=fish_source orlang | source
        complete --do-complete "$LINE" | string replace model.tab FILES
    """,
}


def offered(*words):
    completer = ShellComplete(main, {}, "orlang", "_ORLANG_COMPLETE")
    return [(item.type, item.value) for item in completer.get_completions([*words[:-1]], words[-1])]


def test_commands_options_methods_and_paths_are_offered():
    assert offered("sens") == [("plain", "sensitivity")]
    assert offered("data", "conv") == [("plain", "convert")]
    assert offered("sensitivity", "--sch") == [("plain", "--scheduler")]
    assert offered("solve", "--method", "gr") == [("plain", "gragg")]
    assert offered("sensitivity", "--design", "st") == [("plain", "stroud")]
    assert offered("solve", "m.tab", "a.cls", "sh") == [("file", "sh")]
    assert offered("solve", "-o", "re") == [("file", "re")]
    assert offered("sensitivity", "--keep", "d") == [("dir", "d")]
    assert [name for _, name in offered("")] == main.list_commands(None)


@pytest.mark.parametrize("shell", SCRIPTS)
@pytest.mark.parametrize(
    ("line", "expected"), [("orlang solve --method gr", "gragg"), ("orlang solve mo", "FILES")]
)
def test_real_shells_complete(shell, line, expected, tmp_path):
    if os.name == "nt" or not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    if shell == "bash" and subprocess.run([shell, "-c", "((BASH_VERSINFO > 3))"]).returncode:
        pytest.skip("click needs bash 4.4 or later")
    (tmp_path / "model.tab").touch()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "LINE": line, "HOME": str(tmp_path)}
    done = subprocess.run(
        [shell, "-c", SCRIPTS[shell]], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == [expected], done.stderr
