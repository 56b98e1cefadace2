"""A model system fitted to tables: by least squares, through two anchors, or by matching their indices."""

from collections.abc import Sequence

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said, sentences
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.brass import Brass, line_through
from iranlife.transforms.methods.models.indices import INDICES, named_indices
from iranlife.transforms.methods.models.least_squares import Observations, Predict, minimise
from iranlife.transforms.methods.models.log_quadratic import LogQuadratic
from iranlife.transforms.methods.models.logits import logit, logit_of_dying
from iranlife.transforms.methods.models.matching import Matcher
from iranlife.transforms.methods.models.modified_logit import ModifiedLogit
from iranlife.transforms.methods.models.system import System
from iranlife.transforms.prepare.models.observed import columns_of, on_ages_of
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.results.models.fits import Anchors, Choices, Fitted, standard_errors, too_few
from iranlife.transforms.results.models.generation import cautions

# The families' constants end here, and what lies above is a closure.
_LAST_FAMILY_GROUP = {"cd": 75, "un": 80}
_USUAL = {
    "beta": 1.0,
    "h": -3.5,
    "z": 62.0,
    "level": 65.0,
    "ln_q0_1": -3.5,
    "ln_q0_5": -3.5,
    "ln_q15_45": -2.0,
}


def _by_least_squares(
    system: System, observed: Floats, predict: Predict
) -> tuple[Floats, dict[str, Floats], dict[str, Flags]]:
    """The parameters, their standard errors by name, and the tables that failed, by the reason."""
    points = np.isfinite(observed).sum(axis=0)
    start = np.array([np.full(observed.shape[1], _USUAL.get(name, 0.0)) for name in system.parameters])
    solution = minimise(predict, start, Observations(observed), kinked=not isinstance(system, Brass))
    failures = too_few(points, len(system.parameters))
    failed = ~solution.converged & (points >= len(system.parameters))
    failures[said("Did not converge: the ages chosen do not fix every parameter.")] = failed
    beyond = solution.converged & ~system.admits(solution.values)
    failures[said("Not fitted: the best fit lies beyond the range of the system's tables.")] = beyond
    errors = {}
    # Logits of lx add up the ages below them, so their residuals would give errors far too small.
    if not isinstance(system, Brass):
        errors = dict(zip(system.parameters, standard_errors(solution.covariance), strict=True))
    return solution.values, errors, failures


def fit_system(system: System, stack: Stack, choices: Choices) -> Fitted:
    if isinstance(system, Brass):
        system = _from_age(system, stack, choices)
    else:
        choices.allow_only(system.name, "ages", "match", "components")
    measure, ages, observed, predict = _compared(system, stack, choices)
    points = np.isfinite(observed).sum(axis=0)
    errors: dict[str, Floats] = {}
    if len(ages) < len(system.parameters):
        raise IranlifeError(
            "{system} needs {fewest} ages or more that the table and the model share, and the ages chosen "
            "hold {count}.",
            system=system.name,
            fewest=len(system.parameters),
            count=len(ages),
        )
    failures: dict[str, Flags]
    if choices.anchors is not None and isinstance(system, Brass):
        values = through_anchors(system, stack, choices.anchors)
        failures = {said("Not fitted: at an anchor none or all have died."): ~np.isfinite(values.sum(axis=0))}
    elif choices.match is not None:
        values, failures = _matched(system, stack, choices.match)
    else:
        values, errors, failures = _by_least_squares(system, observed, predict)
    with np.errstate(all="ignore"):
        fitted = predict(values)
        table = system.table(values)
        objective = np.where(np.isfinite(observed), (observed - fitted) ** 2, 0.0).sum(axis=0)
    estimates = dict(zip(system.parameters, values, strict=True))
    if isinstance(system, ModifiedLogit):
        estimates |= {name: INDICES[name].of(system.ages, table) for name in ("l5", "l60")}
    return Fitted(
        source=system.labels(table.ex[0]),
        estimates=estimates,
        errors=errors,
        objective=objective,
        failures=failures,
        measure=measure,
        ages=ages,
        observed=observed,
        fitted=fitted,
        points=points,
        table_ages=system.ages,
        table=table,
        notes=cautions(system, values, table),
    )


def _from_age(system: Brass, stack: Stack, choices: Choices) -> Brass:
    """The system against survival from the age that the fit is conditional on."""
    allowed = {
        "brass": ("from_age", "anchors", "match"),
        "ewbank": ("from_age",),
        "modified-logit": ("match",),
    }
    choices.allow_only(system.name, "standard", "ages", "years_lived", *allowed[system.name])
    if choices.match is not None:
        choices.allow_only(said("a fit by --match"), "standard", "ages", "years_lived", "match")
    age = choices.from_age or 0
    if age not in stack.ages:
        fix = said("Fit brass with --from-age {age}.", age=stack.ages[0]) if age < stack.ages[0] else ""
        raise IranlifeError(
            sentences(
                said("Survival is counted from age {age}, and no group of the table starts there.", age=age),
                fix,
            )
        )
    return type(system)(system.standard.conditional(age), system.sex, system.years_lived)


def _observed_logits(system: Brass, stack: Stack, ages: Ints) -> Floats:
    first = stack["lx"][np.searchsorted(stack.ages, system.ages[0])]
    with np.errstate(invalid="ignore"):
        return logit(stack["lx"][np.searchsorted(stack.ages, ages)] / first)


def _compared(system: System, stack: Stack, choices: Choices) -> tuple[str, Ints, Floats, Predict]:
    """What is fitted, at which ages, its observed values, and the system's."""
    if isinstance(system, Brass):
        ages = system.standard.ages[1:]
        chosen = choices.within(ages) & np.isin(ages, stack.ages)
        observed = _observed_logits(system, stack, ages[chosen])
        return "logit lx", ages[chosen], observed, lambda values: system.logits(values)[chosen]
    own = on_ages_of(system.ages, stack.ages, columns_of(stack))
    ages = system.ages[:-1]
    last = _LAST_FAMILY_GROUP.get(system.name[:2], ages[-1])
    rows = np.flatnonzero(choices.within(ages) & ~np.isnan(own.nqx[:, 0]) & (ages <= last))
    in_logs = isinstance(system, LogQuadratic)

    def scaled(table: Columns) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(table.nmx[rows]) if in_logs else logit_of_dying(table.nqx[rows])

    measure = "ln nmx" if in_logs else "logit nqx"
    return measure, ages[rows], scaled(own), lambda values: scaled(system.table(values))


def through_anchors(system: Brass, stack: Stack, anchors: Anchors) -> Floats:
    """α and β of the line through two points, each the mean logit at some ages."""
    if len(anchors) != 2 or not all(anchors) or max(anchors[0]) >= min(anchors[1]):
        raise IranlifeError("Anchors are two sets of ages, the younger first, such as 1 and 35,40,45,50.")
    absent = [age for age in (*anchors[0], *anchors[1]) if age not in stack.ages]
    if absent:
        raise IranlifeError(
            "The anchor at age {absent} needs a group that starts there, and there is none.", absent=absent[0]
        )
    theirs = [float(np.mean([system.standard.at(age) for age in ages])) for ages in anchors]
    own = [_observed_logits(system, stack, np.array(ages)).mean(axis=0) for ages in anchors]
    with np.errstate(invalid="ignore"):
        return line_through(*zip(theirs, own, strict=True))


def _matched(system: System, stack: Stack, names: Sequence[str]) -> tuple[Floats, dict[str, Flags]]:
    if len(system.box) != len(system.parameters):
        raise IranlifeError("--match fixes the level alone: leave out --components.")
    match = Matcher(system, named_indices(list(names))).like(stack.ages, columns_of(stack))
    return match.values, {
        said("Not fitted: with these indices the formula gives an lx that rises."): match.rises,
        said("Not fitted: more than one table has these indices."): match.several,
        said("Not fitted: no table of the system has these indices."): ~(
            match.found | match.rises | match.several
        ),
    }
