"""Systems and standards by the names that users give them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.rules import YearsLived, require_choice
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.models.brass import Brass
from iranlife.transforms.methods.models.ewbank import Ewbank
from iranlife.transforms.methods.models.laws import LAWS
from iranlife.transforms.methods.models.log_quadratic import LogQuadratic
from iranlife.transforms.methods.models.logits import Standard
from iranlife.transforms.methods.models.modified_logit import ModifiedLogit
from iranlife.transforms.methods.models.regressed import COVERED, REGRESSED
from iranlife.transforms.methods.models.system import AGES, Constants, System, figures
from iranlife.transforms.prepare.models import standards
from iranlife.transforms.prepare.models.families import FAMILIES, Families, Family, find_family

RELATIONAL = {system.name: system for system in (Brass, ModifiedLogit, Ewbank)}
SYSTEMS = (*RELATIONAL, LogQuadratic.name, *REGRESSED, *FAMILIES)
PUBLISHED_STANDARDS = ("general", "african", "who", "who-central")
_REESTIMATED = "Re-estimated by iranlife on WHO's life tables; not the published tables"

StandardChoice = str | pl.DataFrame | None


def system_name(text: str, laws: bool = False) -> str:
    name = text.strip().lower().replace("_", "-").replace(" ", "-")
    known = (*SYSTEMS, *LAWS) if laws else SYSTEMS
    if name in known:
        return name
    full = f"{name.removesuffix('-re-estimated')}-reestimated"
    if full in known:
        return full
    if name == "zaba":
        raise IranlifeError(
            "Zaba's system is not offered: its formula is unconfirmed. ewbank also has four parameters."
        )
    family = find_family(name)
    if family:
        return family.name
    if name in LAWS:
        raise IranlifeError(
            "{name} is a law, which is fitted to a table and not matched: use `iranlife fit`.", name=name
        )
    members = [family.name for family in FAMILIES.values() if name in (family.system, family.name[:2])]
    if members:
        raise IranlifeError(
            "{name} has several families. Name one: {members}.", name=name, members=", ".join(members)
        )
    raise IranlifeError("There is no system {text!r}. {hint}", text=text, hint=suggest(name, known))


def family_standard(choice: StandardChoice) -> tuple[Family, float | None] | None:
    """The family and level that a name such as cd-west:70 stands for."""
    if not isinstance(choice, str) or choice.lower() in PUBLISHED_STANDARDS:
        return None
    name, _, level = choice.partition(":")
    family = find_family(name)
    if family is None:
        return None
    try:
        return family, float(level) if level else None
    except ValueError:
        raise IranlifeError(
            "In {choice!r} the level after the colon must be an e0, such as 70.", choice=choice
        ) from None


@dataclass(frozen=True)
class Library:
    """The model systems and their standards, by name.

    `stored` gives the source and rows of a standard that is not a published one.
    """

    constants: Constants
    families: Families
    stored: Callable[[str], tuple[str, pl.DataFrame]]

    def standard(self, choice: str | pl.DataFrame, sex: str) -> Standard:
        if isinstance(choice, pl.DataFrame):
            named = "source" in choice.columns and choice["source"].count()
            source = choice["source"].drop_nulls()[0] if named else said("the standard supplied")
            return standards.from_frame(str(source), choice, sex)
        name = choice.lower()
        if name in ("general", "african"):
            return standards.brass(self.constants, name)
        if name in ("who", "who-central"):
            return standards.who(self.constants, sex, percentile=name == "who")
        named_family = family_standard(choice)
        if named_family is None:
            return standards.from_frame(*self.stored(choice), sex)
        family, level = named_family
        if level is None:
            raise IranlifeError(
                "Give the family's level as its e0, for example {family}:70.", family=family.name
            )
        table = self.families.at(family, sex, np.array([level]))
        source = f"{family.title} at e0 {level:g}. {table.sources[0]}"
        return standards.from_lx(source, AGES, table.lx[:, 0])

    def system(
        self,
        name: str,
        sex: str,
        standard: StandardChoice = None,
        components: int = 1,
        years_lived: YearsLived = "un",
    ) -> System:
        """`name` has been through `system_name`."""
        is_un_family = name in FAMILIES and name.startswith("un-")
        if components != 1 and not (is_un_family and components in (2, 3)):
            raise IranlifeError("Only the UN's families have further components, and three at most.")
        require_choice("years_lived", years_lived, get_args(YearsLived))
        if name in RELATIONAL:
            if standard is None:
                standard = "who" if name == ModifiedLogit.name else "general"
            return RELATIONAL[name](self.standard(standard, sex), sex, years_lived)
        if standard is not None:
            raise IranlifeError(
                "{name} takes no standard. These do: {relational}.",
                name=name,
                relational=", ".join(RELATIONAL),
            )
        if years_lived != "un":
            raise IranlifeError("{name} has its own rule for the years lived.", name=name)
        standards.require_sex(sex, ["female", "male"], name)
        if name == LogQuadratic.name:
            return LogQuadratic(self.constants, sex)
        if name in REGRESSED:
            return self._regressed(name, sex)
        return self.families.system(FAMILIES[name], sex, components)

    def _regressed(self, name: str, sex: str) -> System:
        def column(names: str) -> Floats:
            return figures(self.constants["reestimated_systems"], names, system=name, sex=sex)[..., 0]

        covers = {index: tuple(column(f"{stem}_least {stem}_most")[:, 0]) for index, stem in COVERED.items()}
        coefficients = column("a b c")
        return REGRESSED[name](AGES[: coefficients.shape[1] + 1], coefficients, sex, _REESTIMATED, covers)
