from orani_lang.diagnostics import ManyErrors, ModelError


def test_a_flood_of_errors_is_cut_short():
    text = str(ManyErrors([ModelError(f"fault {n}") for n in range(60)]))
    assert text.count("error: fault") == 50
    assert text.endswith("60 errors, of which these are the first 50")
