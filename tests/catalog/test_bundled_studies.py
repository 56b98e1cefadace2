import polars as pl
import pytest

from iranlife.catalog.constants import BUNDLED, bundled
from iranlife.catalog.descriptors import descriptors


def test_the_1382_study_is_reproduced_from_its_counts(bundled_house):
    ours = bundled_house.life_tables(dataset="iran-1382", recipe="study-1382")
    theirs = bundled("iran_1382_life_expectancy").filter(sex="both")
    assert ours["age"].to_list() == theirs["age"].to_list()
    assert (ours["ex"] - theirs["ex"]).abs().max() < 0.02
    for limit in ("ex_low", "ex_high"):
        assert (ours[limit] - theirs[limit]).abs().max() < 0.05
    used = (
        "SELECT completeness FROM completeness WHERE dataset = 'iran-1382' AND recipe = 'study-1382' AND used"
    )
    assert bundled_house.sql(used).item() == pytest.approx(0.8535, abs=5e-5)


@pytest.mark.parametrize(
    ("dataset", "file", "origin"),
    [
        ("iran-1363", "iran_1363_life_tables", "published"),
        ("iran-1390", "iran_1390_life_tables", "reconstructed"),
        ("us-1959", "us_1959_61_life_table", "published"),
    ],
)
def test_published_figures_are_kept_as_printed(bundled_house, dataset, file, origin):
    stored = bundled_house.life_tables(dataset=dataset).filter(pl.col("recipe").is_null())
    assert (
        stored.select("lx", "ex").sort(pl.all()).rows()
        == bundled(file).select("lx", "ex").sort(pl.all()).rows()
    )
    assert set(stored["origin"]) == {origin}


def test_restored_cells_say_so(bundled_house):
    noted = "SELECT count(*) FROM life_tables WHERE dataset = 'iran-1363' AND note LIKE 'lx is restored%'"
    assert bundled_house.sql(noted).item() == 30


def test_the_who_standard_lives_about_as_long_as_the_tables_behind_it(bundled_house):
    means = bundled("who_life_table_set_summary").filter(index="e0")
    ours = dict(
        bundled_house.sql("SELECT sex, e0 FROM life_expectancy WHERE dataset = 'who-standard'").rows()
    )
    assert ours == pytest.approx(dict(means.select("sex", "mean").rows()), abs=0.1)


def test_every_dataset_is_described_in_both_languages_and_every_file_is_pinned():
    for found in descriptors().values():
        assert all([found.title_fa, found.citation, found.terms, found.period, found.coverage, found.caveats])
        assert len(found.caveats) == len(found.caveats_fa)
        assert all(file.sha256 or file.git_blob for file in found.files)
    listed = {
        file.name
        for found in descriptors().values()
        if found.availability == "bundled"
        for file in found.files
    }
    assert listed == {path.name for path in BUNDLED.iterdir()}


def test_the_catalog_lists_the_manifest(shared):
    lists = (pl.read_csv(path, infer_schema=False) for path in shared.glob("*/MANIFEST*.csv"))
    # The table of the counties' history serves only to check our own list.
    manifest = pl.concat(lists).filter(pl.col("dataset") != "county-history")
    pinned = manifest.select("dataset", "file", "url", pl.coalesce("sha256", "git_blob_sha1"))
    ours = {
        (d.dataset, f.name, f.url, f.sha256 or f.git_blob)
        for d in descriptors().values()
        for f in d.files
        if f.url
    }
    assert ours == set(pinned.rows())
