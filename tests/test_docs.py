"""Run the commands that the README and the manual show, page by page.

In a `sh` block, each line that starts with `orlang` or `python` is run; one that ends in
`# fails` must exit with status 1. A `python` block is run. A block with title="name" is written
as that file. A `text output` block must appear in what the last command printed, where a line
of `...` skips. Commands that name downloads/ need the published data, and so do those after them.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```([^\n]*)\n(.*?)^```")


def commands(block):
    for line in block.replace("\\\n", " ").replace("&&", "\n").splitlines():
        words = shlex.split(line, comments=True)
        # Installing, testing and benchmarking have tests of their own.
        if words[:1] == ["orlang"] or (words[:1] == ["python"] and words[1] != "-m"):
            yield words, int(line.rstrip().endswith("# fails"))


def assert_shown(block, printed):
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for shown in block.splitlines():
        expected = " ".join(shown.split()).removesuffix("...")
        assert not expected or any(expected in line for line in lines), (
            f"{shown}\nis not in\n{printed}"
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_work_as_shown(page, orlang, capsys):
    for folder in ("models", "examples"):
        shutil.copytree(ROOT / folder, folder)
    if (published := ROOT.parent / "shared" / "data").is_dir():
        shutil.copytree(published, "downloads", copy_function=shutil.copyfile)
        for folder, _, _ in os.walk("downloads"):
            os.chmod(folder, 0o755)
    printed, names = "", {"__name__": "__main__"}
    for info, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title := re.search(r'title="([^"]+)"', info):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(block, encoding="utf-8")
        elif info == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif "output" in info.split():
            assert_shown(block, printed)
        for words, status in commands(block) if info == "sh" else ():
            if "downloads/" in " ".join(words) and not published.is_dir():
                pytest.skip("the rest of this page needs the published data")
            if words[0] == "orlang":
                printed = orlang(*words[1:], status=status).output
            else:
                run = subprocess.run([sys.executable, *words[1:]], capture_output=True, text=True)
                assert run.returncode == status, run.stderr
                printed = run.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", text))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
