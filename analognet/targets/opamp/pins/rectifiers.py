"""Every limiter as rectifiers, which an op amp and two diodes make exactly.

With r(x) = max(0, x):

    max(low, x) = low + r(x - low)
    min(high, x) = high - r(high - x)

A limiter with two bounds is one after the other, so that both of its flats are flat whatever the resistors.
"""

import math

from analognet.graph import Block, Input, Limiter, Network, Node, Slot, Summer
from analognet.targets.names import unused_name

RECTIFIER = Limiter(0.0, math.inf)


def rectified(network: Network) -> Network:
    nodes = dict(network.nodes)

    def add(stem: str, block: Block, *sources: str) -> str:
        name = unused_name(stem, nodes)
        nodes[name] = Node(block, sources)
        return name

    for name, (block, sources) in network.nodes.items():
        if not isinstance(block, Limiter) or block == RECTIFIER:
            continue
        signal = sources[0]
        for end, bound, sign in (("low", block.low, 1), ("high", block.high, -1)):
            assert not isinstance(bound, Slot)
            if math.isfinite(bound):
                level = add(f"{name}_{end}_level", Input(bound))
                beyond = add(f"{name}_{end}_gap", Summer((sign, -sign)), signal, level)
                kept = add(f"{name}_{end}", RECTIFIER, beyond)
                signal = add(f"{name}_{end}_limited", Summer((1, sign)), level, kept)
        nodes[name] = Node(Summer((1,)), (signal,))
    return network if nodes == network.nodes else Network(nodes, network.outputs, network.resets)
