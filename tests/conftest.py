import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import orani_lang
from orani_lang.cli.main import main
from orani_lang.formats.database import write_database

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ORLANG_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def models():
    """The folder of bundled models."""
    return ROOT / "models"


@pytest.fixture(scope="session")
def shared():
    """Published data that keep their own terms, and so live beside the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the published data in ../shared are not here")
    return folder


@pytest.fixture
def orlang(tmp_path, monkeypatch):
    """Run the command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def tablo(tmp_path):
    """Load a model from its text. Each keyword is a logical file, given as a list of headers."""

    def load(text, **data):
        for name, headers in data.items():
            write_database(tmp_path / f"{name}.har", headers)
        (tmp_path / "model.tab").write_text(text, encoding="utf-8")
        return orani_lang.load(tmp_path / "model.tab")

    return load


@pytest.fixture
def household(orlang, tmp_path):
    """A small valid model with its data, closure and shocks, in the command's folder."""
    shutil.copytree(ROOT / "tests" / "broken" / "base", tmp_path, dirs_exist_ok=True)
    return "model.tab", "closure.cls", "shocks.shk"
