"""The target `lucidac`."""

from analognet.targets.lucidac.configuration import INTEGRATORS, JACKS, LANES, MULTIPLIERS
from analognet.targets.lucidac.placement import BITS, count, place
from analognet.targets.machine.fitting import Machine
from analognet.targets.target import Shortfall

OPTIONS = ()
MACHINE = Machine(
    name="LUCIDAC",
    source="anabrid's LUCIDAC documentation",
    holds={"integrators": INTEGRATORS, "multipliers": MULTIPLIERS, "lanes": LANES, "inputs": JACKS},
    count=count,
    unscaled=count,
    place=place,
    has_comparators=False,
    resolution=Shortfall("bits in a weight", 0, BITS),
    radix=2,
)
lacks, design = MACHINE.lacks, MACHINE.design
