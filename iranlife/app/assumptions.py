"""The main settings of a recipe, as the fields of a form."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import tomli_w

from iranlife.catalog.intake.refusals import merged
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.recipe import Recipe


@dataclass(frozen=True)
class Assumption:
    """`setting` is its place in a recipe. Without `choices`, it is a number."""

    setting: str
    label: str
    choices: dict[str, str] = field(default_factory=dict)

    def value_in(self, recipe: Recipe) -> str:
        value: Any = recipe.model_dump()
        for part in self.setting.split("."):
            value = value.get(part, "")
        return str(value)

    def as_settings(self, text: str) -> dict[str, Any]:
        value: Any = text if self.choices else self._number(text)
        for part in reversed(self.setting.split(".")):
            value = {part: value}
        return dict(value)

    def _number(self, text: str) -> float:
        try:
            return int(text) if text.isdecimal() else float(text.replace("/", ".").replace("٫", "."))
        except ValueError:
            raise IranlifeError("{label}: {text!r} is not a number.", label=self.label, text=text) from None


_AS_REGISTERED = said("As registered")
ASSUMPTIONS = (
    Assumption(
        "completeness.method",
        said("How the completeness of registration is found"),
        {
            "combined": said("Several methods together"),
            "ggb": said("Generalized growth balance"),
            "seg": said("Synthetic extinct generations"),
            "hybrid": said("Growth balance, then extinct generations"),
            "cohort-survival": said("Survival of cohorts"),
            "brass": said("Brass's growth balance, from one census"),
            "given": said("I give it below"),
            "none": said("Every death is registered"),
        },
    ),
    Assumption(
        "completeness.values.female", said("If you give it: the share registered, for women (0.3 to 1)")
    ),
    Assumption("completeness.values.male", said("If you give it: the share registered, for men (0.3 to 1)")),
    Assumption(
        "completeness.parts",
        said("Completeness in provinces or districts"),
        {
            "mixture": said("Like the whole, unless the evidence is clear"),
            "pooled": said("Drawn towards the whole"),
            "own": said("Each has its own"),
            "whole": said("The same as in the whole"),
        },
    ),
    Assumption(
        "children.method",
        said("Deaths under five"),
        {
            "combined": said("Outside estimates and the register together"),
            "estimates": said("From outside estimates"),
            "registered": _AS_REGISTERED,
        },
    ),
    Assumption(
        "old_ages.curve",
        said("The oldest ages"),
        {
            "coherent": said("A curve fitted to the areas together"),
            "kannisto": said("A Kannisto curve for each table"),
            "none": _AS_REGISTERED,
        },
    ),
    Assumption(
        "smoothing.method",
        said("Chance in small areas"),
        {"topals": said("Smoothed with TOPALS"), "none": said("Not smoothed")},
    ),
    Assumption(
        "bursts.unclear",
        said("Months with many deaths and no clear cause"),
        {"keep": said("The deaths are real"), "remove": said("They are late registrations")},
    ),
    Assumption("limits.draws", said("Monte Carlo draws for the limits")),
)


def changes(recipe: Recipe, form: Mapping[str, str]) -> dict[str, Any]:
    """The settings in which the form differs from the recipe."""
    found: dict[str, Any] = {}
    for one in ASSUMPTIONS:
        text = form.get(one.setting, "").strip()
        if text and text != one.value_in(recipe):
            found = merged(found, one.as_settings(text))
    return found


def changed_copy(text: str, name: str, changed: dict[str, Any]) -> str:
    """A recipe's text with other settings and another name. It is refused if it makes no sense."""
    settings = merged(tomllib.loads(text.removeprefix("\ufeff")), changed | {"name": name})
    settings.pop("description", None)
    completeness = settings.get("completeness", {})
    if completeness.get("method") != "given" and "values" not in changed.get("completeness", {}):
        completeness.pop("values", None)
    Recipe.from_values(settings, said("The recipe"))
    return tomli_w.dumps(settings)
