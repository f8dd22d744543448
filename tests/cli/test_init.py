from pathlib import Path


def test_copies_every_bundled_file_and_keeps_the_users_changes(orlang, models):
    orlang("init", "work")
    copied = {path.relative_to("work") for path in Path("work").rglob("*")}
    assert copied == {path.relative_to(models) for path in models.rglob("*")}
    orlang("init", "work")

    Path("work/orani78.tab").write_text("! mine !")
    assert "orani78.tab" in orlang("init", "work", status=1).stderr
    assert Path("work/orani78.tab").read_text() == "! mine !"
