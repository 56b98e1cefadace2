"""Time the three two-census methods, choosing their own age ranges, on 96 simulated populations."""

from statistics import median
from timeit import repeat

from adjusted_simulation import Prepared
from simulated_country import Scenario, simulate
from timing import row

from iranlife.schemas.correction_settings import Completeness
from iranlife.transforms.corrections.completeness_intervals import intervals
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid


def main() -> None:
    """The time includes pairing the censuses with the deaths."""
    country = simulate(Scenario(migration=0.01), seed=0)
    observed = Prepared(country).observed

    def fit() -> int:
        (span,) = intervals(observed, {}, Completeness())
        generalized_growth_balance(span.data, "auto", "resistant")
        extinct_generations(span.data, "auto")
        return len(hybrid(span.data, "auto").completeness)

    pairs = fit()
    seconds = median(repeat(fit, number=1, repeat=5))
    row(f"GGB, SEG and hybrid with automatic ages, {pairs} area-sex pairs", f"{seconds:.2f} s", "under 0.4 s")


if __name__ == "__main__":
    main()
