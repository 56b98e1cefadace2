"""95% limits of life expectancy."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, marked, ratio, sum_above
from iranlife.transforms.methods.life_table.engine import Columns

Z_95 = 1.959963984540054
_BYTES_A_BLOCK = 2_000_000
# A count of nought does not prove a risk of nought: Jeffreys' prior adds half a death.
_HALF_A_DEATH = 0.5
_QUANTILES = 1024
# Quantiles are sought this many standard deviations from the mean.
_TAIL = 4.5
# Above this mean they save no time.
_MOST_TABULATED = 10_000


def blocks(tables: int, bytes_a_table: int) -> Iterator[slice]:
    """Runs of tables small enough to stay in the processor's cache, whatever their number."""
    size = max(1, _BYTES_A_BLOCK // bytes_a_table)
    return (slice(start, start + size) for start in range(0, tables, size))


def _never_certain(deaths: Floats) -> Floats:
    """A table's empty groups share half a death, so that its limits do not widen with their number."""
    empty = deaths == 0
    means: Floats = deaths + empty * _HALF_A_DEATH / np.maximum(empty.sum(axis=0), 1)
    return means


def stream(seed: int, name: bytes) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and the name."""
    return np.random.default_rng([seed, int.from_bytes(blake2b(name, digest_size=16).digest())])


@lru_cache(maxsize=128)
def named_normals(name: str, draws: int, seed: int) -> Floats:
    """Standard normal draws. A name that ends in /both mixes those of the two sexes."""
    if name.endswith("/both"):
        male = named_normals(name[:-4] + "male", draws, seed)
        female = named_normals(name[:-4] + "female", draws, seed)
        return (male + female) / 2**0.5
    return stream(seed, name.encode()).standard_normal(draws)


def _quantiles(means: Floats) -> Floats:
    """Tables by ages by the evenly spaced quantiles of Poisson distributions, for means tables by ages."""
    least = np.maximum(np.floor(means - _TAIL * np.sqrt(means)), 0)
    widths = np.ceil(2 * _TAIL * np.sqrt(means.max(axis=1)) + 10).astype(int)
    counts = least[..., None] + np.arange(widths.max())
    # P(k) / P(k - 1) = mean / k
    below = np.cumprod(means[..., None] / np.maximum(counts, 1), axis=2).cumsum(axis=2)
    below *= _QUANTILES / below[np.arange(len(means)), :, widths - 1, None]
    repeats = np.diff(np.rint(below).clip(None, _QUANTILES).astype(int), prepend=0)
    return np.repeat(counts.ravel(), repeats.ravel()).reshape(*means.shape, _QUANTILES)


def _from_quantiles(streams: Sequence[np.random.Generator], means: Floats, draws: int) -> Floats:
    """Tables by ages by draws, each of which is one of the quantiles."""
    cells = means.shape[1] * draws
    # Each random word is cut into four choices, which is faster than asking for them one by one.
    words = np.array([random.bit_generator.random_raw(-(-cells // 4)) for random in streams], "<u8")
    chosen = (words.view("<u2")[:, :cells] // (2**16 // _QUANTILES)).reshape(means.size, draws)
    places: Ints = chosen + _QUANTILES * np.arange(means.size)[:, None]
    return _quantiles(means).take(places).reshape(*means.shape, draws)


def draw_deaths(
    deaths: Floats, draws: int, seed: int, labels: Sequence[str] | None = None, quantiles: bool = False
) -> Floats:
    """Poisson draws, ages by tables by draws. It is several times faster to draw them from `quantiles`.

    Each table has a stream of its own, named by its counts and label, so its draws do not depend on the
    tables beside it.
    """
    means = _never_certain(deaths)
    drawn = np.empty((*deaths.shape, draws))
    named = zip(labels or [""] * deaths.shape[1], np.round(deaths.T, 3), strict=True)
    streams = [stream(seed, label.encode() + counts.tobytes()) for label, counts in named]
    tabulated = np.zeros(len(streams), dtype=bool)
    if quantiles:
        tabulated = means.max(axis=0) < _MOST_TABULATED
    some = marked(tabulated)
    if some:
        drawn[:, some] = _from_quantiles([streams[t] for t in some], means.T[some], draws).swapaxes(0, 1)
    for table in marked(~tabulated):
        drawn[:, table] = streams[table].poisson(means[:, table, None], (len(means), draws))
    # An open group without deaths would live for ever.
    np.maximum(drawn[-1], np.minimum(means[-1], _HALF_A_DEATH)[:, None], out=drawn[-1])
    return drawn


def percentile_limits(drawn: Floats) -> tuple[Floats, Floats]:
    """The 2.5th and 97.5th percentiles along the last axis."""
    ordered = np.array(drawn, order="C")
    last = drawn.shape[-1] - 1

    def at(share: float) -> Floats:
        below, beyond = divmod(share * last, 1)
        # NumPy makes two partitions in less time than one sort, or one partition at two points.
        above = min(int(below) + 1, last)
        ordered.partition(above, axis=-1)
        lower = ordered[..., : int(below) + 1].max(axis=-1)
        between: Floats = lower + beyond * (ordered[..., above] - lower)
        return between

    return at(0.025), at(0.975)


def chiang_limits(ages: Ints, table: Columns, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Chiang's variance, with Silcocks' term for the open group. `deaths` are the registered counts."""
    widths = along_ages(np.diff(ages), deaths)
    counted = _never_certain(deaths)
    nqx = np.where(deaths[:-1] > 0, table.nqx[:-1], -np.expm1(-widths * ratio(counted, exposure)[:-1]))
    terms = np.empty_like(deaths)
    weight = table.lx[:-1] * (widths - table.nax[:-1] + table.ex[1:])
    terms[:-1] = (weight * nqx) ** 2 * (1 - nqx) / counted[:-1]
    terms[-1] = (table.lx[-1] / table.nmx[-1]) ** 2 / counted[-1]
    error = Z_95 * np.sqrt(sum_above(terms)) / table.lx
    return np.maximum(table.ex - error, 0), table.ex + error
