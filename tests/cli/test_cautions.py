"""One area's own deaths, with no census to show how complete they are."""

from samples import HEADER, clean_rows, save


def test_each_command_finds_the_only_area_and_says_what_its_table_lacks(bundled_house, run, tmp_path):
    bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows(["Yazd"], [1398])]), "mine")
    run("compute", "--recipe", "adjusted", "--recipe", "registered")
    chosen = "--dataset", "mine", "--sex", "male"
    for command in (["compare", "steps"], ["annuity", "--interest", "0.1"], ["export"]):
        said = run(*command, *chosen).stderr
        assert "Deaths from age 5 are as registered" in said and "mine/adjusted/IR-21/1398/male" in said
    assert "several recipes: adjusted, registered" in said
    assert run("export", *chosen, "--recipe", "registered").stderr == ""
