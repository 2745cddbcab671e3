"""The target `analog-thing`."""

from analognet.targets.analog_thing.panel import DIGITS, HOLDS
from analognet.targets.analog_thing.placement import count, place, unscaled
from analognet.targets.machine.fitting import Machine
from analognet.targets.target import Shortfall

OPTIONS = ()
MACHINE = Machine(
    name="The Analog Thing",
    source="anabrid's documentation of The Analog Thing",
    holds=HOLDS,
    count=count,
    unscaled=unscaled,
    place=place,
    has_comparators=True,
    resolution=Shortfall("digits in a potentiometer's setting", 0, DIGITS),
    radix=10,
)
lacks, design = MACHINE.lacks, MACHINE.design
