"""The constants, families and standards that the models draw on."""

from functools import cache

from iranlife.catalog.constants import bundled
from iranlife.transforms.models.constants import Constants
from iranlife.transforms.models.families import Families
from iranlife.transforms.models.library import Library


@cache
def published_library() -> Library:
    constants = Constants(*map(bundled, Constants._fields))
    return Library(constants, Families(constants))


def library_of(warehouse: object, families: str) -> Library:
    return published_library()
