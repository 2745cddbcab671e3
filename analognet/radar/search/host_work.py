"""What the host does for one fix, in words and in arithmetic.

Each addition, product, division, root and choice is one operation.
The compiled parts are counted from their programs. The formulas here estimate the rest.
"""

from analognet.radar.networks.energies import Layout
from analognet.solving.options import Options

TUNED_TRANSIENT = (
    "The host located the target first, as locate does, and tuned this transient for that place."
)


def host_role(options: Options, searching: bool) -> str:
    """What the host did for a fix on an ideal network."""
    if options.tuning == "paper":
        return "The host set the paper's coefficients, and checked where the network ended."
    if not searching:
        return "The host tuned the network for each transient, and checked where it ended."
    return (
        "The host chose the starts, tuned each transient and kept the best end. If two starts leave doubt, "
        "it adds more, some from a closed-form trilateration, which on one-way ranges is nearly the answer."
    )


def transient_operations(layout: Layout) -> int:
    """Around one transient, tuning aside: reading the position out, and testing where it ended."""
    d, k = layout.dimension, layout.antennas
    return 2 * d * d + 2 * d + k + 10 + lean_operations(layout) + layout.bias * (2 * d + k + 4)


def lean_operations(layout: Layout) -> int:
    """Turning the direct form's coefficients into the lean form's, if that is the layout's."""
    d, k = layout.dimension, layout.antennas
    return k * (2 * d + 14) + 3 * layout.pairs + 3 * d * d if layout.form == "lean" else 0


def paper_tuning_operations(layout: Layout) -> int:
    """Changing the unit, the weights, and each distance neuron's start."""
    return 6 * layout.pairs + 4 * layout.antennas * layout.dimension


def start_operations(layout: Layout) -> int:
    """Placing one start about the array."""
    return 2 * layout.dimension**2 + layout.antennas * layout.dimension + layout.bias * 6 * layout.pairs


def comparing_operations(layout: Layout) -> int:
    """Holding one end against the best, once its fit is known."""
    return 5 * layout.dimension**2 + 10 * layout.dimension + 10


def antenna_error_operations(layout: Layout) -> int:
    """Fitting the antennas' shifts at one position: a linear system, solved 12 times under Huber's loss."""
    d, k = layout.dimension, layout.antennas
    return (12 if layout.robust else 1) * (2 * k**3 // 3 + 2 * k * k * (2 * d + 1) + 12 * layout.pairs)


def spread_operations(layout: Layout) -> int:
    """One correction of the standard deviations: for curved ranges, or for a fit that ignores sigma."""
    d = layout.dimension
    return (layout.pairs + layout.antennas) * (2 * d * d + 4 * d) + 20 * d**3
