"""The least time that a kernel's arithmetic can take on this processor.

Each product needs a unit that multiplies, and each sum a unit that adds. So a kernel is no faster than its
products alone at their peak rate, nor than its sums alone, whether or not the two kinds share units.
"""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.kernel import Kernel
from analognet.engines.native.listing import LANES, Listing
from analognet.engines.native.tape import Program, Value, if_less, inputs
from sims.speed.timing import Entrant, fastest, figure, print_table

PRODUCTS, SUMS = "products, fused or not", "sums and differences"
_KINDS = {
    **dict.fromkeys(("fmul", "add_product", "subtract_product", "product_less"), PRODUCTS),
    **dict.fromkeys(("fadd", "fsub"), SUMS),
}
_LINKS: tuple[tuple[str, Callable[[Value, Value], Value]], ...] = (
    (PRODUCTS, lambda value, one: value * one + one),
    (PRODUCTS, lambda value, one: value * one),
    (SUMS, lambda value, one: value + one),
)
# Too few chains wait for their results, and too many for the registers are spilled. The best count is kept.
CHAINS = (6, 12, 24)
OPERATIONS_PER_PASS, PASSES = 480, 20_000


def arithmetic(passes: int, chains: int = 12, link: Callable[[Value, Value], Value] = _LINKS[0][1]) -> Kernel:
    """A loop of nothing but independent chains of one operation. Its inputs are all 1."""
    values, (count, one) = inputs(chains), inputs(2)
    updates = {value: value for value in values}
    for _ in range(OPERATIONS_PER_PASS // chains):
        updates = {value: link(latest, one) for value, latest in updates.items()}
    updates[count] = count + 1
    return Kernel(Program([*updates, one], [count], updates, if_less(count, passes, 0, 1)))


def run(kernel: Kernel, trials: int) -> Floats:
    return kernel([np.ones((1, kernel.input_count))], trials)


def loops() -> list[Entrant]:
    """Each is named for its kind of operation. Race them with the kernel, so that all see one clock rate."""
    return [
        Entrant(kind, partial(run, arithmetic(PASSES, chains, link), LANES))
        for kind, link in _LINKS
        for chains in CHAINS
    ]


def counts(listing: Listing) -> Counter[str]:
    """Instructions in a pass, by kind. A fused multiply-add is one product."""
    return Counter(_KINDS[operation] for operation, _, _ in listing.each_pass if operation in _KINDS)


def print_limit(listing: Listing, nanoseconds: float, raced: list[Entrant]) -> None:
    """`nanoseconds` is the kernel's time for one trial's pass."""
    rows = []
    for kind, count in sorted(counts(listing).items()):
        best = fastest(loop for loop in raced if loop.name == kind)
        rate = OPERATIONS_PER_PASS * PASSES / best.microseconds / 1000
        least = count / rate
        rows.append([kind, str(count), figure(rate), figure(least), f"{100 * least / nanoseconds:.0f} %"])
    share = f"share of our {figure(nanoseconds)} ns"
    print_table(["", "in a step", "peak, per ns", "least ns per step", share], rows)
