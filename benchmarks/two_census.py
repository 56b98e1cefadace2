"""Time the three two-census methods, choosing their own age ranges, on 64 simulated populations."""

from statistics import median
from timeit import repeat

from adjusted_simulation import prepared
from simulated_country import Scenario, simulate
from timing import row

from iranlife.schemas.correction_settings import Completeness
from iranlife.transforms.corrections.intercensal import intercensal
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid


def main() -> None:
    """The time includes pairing the censuses with the deaths."""
    country = simulate(Scenario(migration=0.01), seed=0)
    observed = prepared(country).observed

    def fit() -> int:
        (span,) = intercensal(observed, country.censuses, None, Completeness())
        generalized_growth_balance(span.data, "auto", "resistant")
        extinct_generations(span.data, "auto")
        return len(hybrid(span.data, "auto").completeness)

    pairs, seconds = fit(), median(repeat(fit, number=1, repeat=5))
    row(f"GGB, SEG and hybrid with automatic ages, {pairs} area-sex pairs", f"{seconds:.2f} s", "under 0.4 s")


if __name__ == "__main__":
    main()
