"""A law of mortality through a table's death rates."""

from typing import get_args

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.rules import Rules, require_choice
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.models.laws import FARTHEST, LAWS, best_of
from iranlife.transforms.methods.models.least_squares import Observations
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.results.models.fits import Choices, Fitted, Loss, standard_errors, too_few

_CONTINUED_TO = 110
# On the scale of logarithms, a standard error this large leaves the parameter anywhere.
_UNDETERMINED = 50.0


def fit_law(name: str, stack: Stack, sex: str, choices: Choices) -> Fitted:
    choices.allow_only(name, "ages", "loss")
    require_choice("loss", choices.loss or "log", get_args(Loss))
    law = LAWS[name]
    chosen = np.flatnonzero(choices.within(stack.ages[:-1], LAWS[name].youngest))
    ages = stack.ages[chosen]
    widths = np.diff(stack.ages)[chosen]
    if len(ages) <= len(law.parameters):
        raise IranlifeError(
            "{name} needs {fewest} closed age groups or more, and the ages chosen hold {count}. Widen "
            "--ages.",
            name=name,
            fewest=len(law.parameters) + 1,
            count=len(ages),
        )
    # Heligman and Pollard state their law in probabilities, and it is fitted to them.
    measure = "nqx" if name == "heligman-pollard" and choices.loss != "poisson" else "nmx"

    def predict(logs: Floats) -> Floats:
        rates = law.rates(ages, widths, logs)
        return np.log(rates if measure == "nmx" else -np.expm1(-widths[:, None] * rates))

    with np.errstate(all="ignore"):
        logs = np.log(stack[measure][chosen])
        observed = Observations(logs) if choices.loss != "poisson" else _counts(stack, chosen)
        solution = best_of(predict, law.starts(ages + widths / 2, np.log(stack["nmx"][chosen])), observed)
        estimates = np.exp(solution.values)
        errors = standard_errors(solution.covariance)
        table_ages = np.arange(ages[-1], max(_CONTINUED_TO, ages[-1]) + widths[-1], widths[-1])
        table_ages = np.append(ages[:-1], table_ages)
        rates = law.rates(table_ages, np.append(np.diff(table_ages), widths[-1]), solution.values)
        table = engine.from_rates(table_ages, rates, MALE_SHARE[sex], Rules())
        fitted = predict(solution.values)
    failures = too_few(np.isfinite(logs).sum(axis=0), len(law.parameters) + 1)
    failed = ~solution.converged & ~next(iter(failures.values()))
    looseness = np.where(
        np.abs(solution.values) < FARTHEST, np.nan_to_num(errors, nan=1e300, posinf=1e300), np.inf
    )
    return Fitted(
        source=[law.formula] * len(stack),
        estimates=dict(zip(law.parameters, estimates, strict=True)),
        errors=dict(zip(law.parameters, estimates * errors, strict=True)),
        objective=solution.objective,
        failures=failures | _causes(law.parameters, looseness, failed),
        measure=f"ln {measure}",
        ages=ages,
        observed=logs,
        fitted=fitted,
        points=observed.usable.sum(axis=0),
        table_ages=table_ages,
        table=table,
        notes={said("Age groups without deaths were left out."): np.asarray(~observed.usable.all(axis=0))},
    )


def _counts(stack: Stack, chosen: Ints) -> Observations:
    """The table's own rates, weighted by the deaths that were counted.

    Corrected rates exceed deaths over person-years, so the exposure is the one that the rate implies.
    """
    if not {"deaths", "exposure"} <= set(stack.values) or np.isnan(stack["deaths"][chosen]).all(axis=0).any():
        raise IranlifeError("--loss poisson needs tables with their deaths and exposure. Use --loss log.")
    deaths = stack["deaths"][chosen]
    exposure = stack["exposure"][chosen]
    rates = stack["nmx"][chosen]
    return Observations(deaths, np.where((deaths > 0) & (rates > 0), deaths / rates, exposure))


def _causes(parameters: tuple[str, ...], looseness: Floats, failed: Flags) -> dict[str, Flags]:
    loosest = looseness.argmax(axis=0)
    loose = failed & (looseness.max(axis=0) > _UNDETERMINED)
    causes = {
        said(
            "Did not converge: the rates do not fix {name}, which drifts toward 0 or infinity. Try other "
            "ages or a simpler law.",
            name=name,
        ): loose & (loosest == place)
        for place, name in enumerate(parameters)
    }
    return causes | {said("Did not converge: the search stopped short of a minimum."): failed & ~loose}
