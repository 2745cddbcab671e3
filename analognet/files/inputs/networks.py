"""Saved networks: versioned JSON that holds the blocks, their values and the schedule."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analognet.engines import Schedule
from analognet.engines.spice.cards import one_line
from analognet.errors import InputError, check_choice
from analognet.files.inputs.documents import shown
from analognet.files.inputs.network_schema import SINCE_VERSION, BlockEntry, NetworkFile
from analognet.files.inputs.validation import validate
from analognet.files.output.writing import output_file
from analognet.files.text import FilePath
from analognet.graph import (
    Coefficient,
    Function,
    Integrator,
    Limiter,
    Network,
    Node,
    Port,
    Readout,
    Reset,
    Slot,
    Summer,
    Waveform,
)
from analognet.graph.blocks import KINDS, check_known, coefficients_of, kind_of
from analognet.graph.values import Filled
from analognet.solving.saved import SavedSetup
from analognet.targets.opamp.hosted.built import BuiltSetup
from analognet.targets.setup import Setup

FORMAT, VERSION = "analognet-network", 2
# The keys of the blocks whose settings are not saved field by field.
_OWN_KEYS = {"port": ["port", "range"], "function": ["function"]}


def save_network(setup: Setup | Network, path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Write a network with its values and schedule. A bare `Network` will do if it has no slots."""
    document = _document(Setup(setup, {}, Schedule()) if isinstance(setup, Network) else setup)
    entries = []
    for key, value in document.items():
        text = json.dumps(value, allow_nan=False)
        if isinstance(value, list) and value:  # a line per block, which diffs well
            text = "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        entries.append(f'  "{key}": {text}')
    with output_file(path, inputs) as stream:
        stream.write("{\n" + ",\n".join(entries) + "\n}\n")


def _document(setup: Setup) -> dict[str, Any]:
    """The keys of the saved file."""
    if isinstance(setup, BuiltSetup):
        raise InputError(
            "a saved network holds ideal blocks, not parts (leave out build, or write a netlist)"
        )
    network = setup.network
    check_known(network.blocks, SINCE_VERSION, "a saved network")
    Filled(network, setup.values)  # which checks them
    document = {
        "format": FORMAT,
        # The oldest version that holds it, so that an older analognet can still open the file.
        "version": max(SINCE_VERSION[kind_of(block)] for block in network.blocks),
        "blocks": [_written_block(name, node) for name, node in network.nodes.items()],
        "outputs": [
            {
                "name": name,
                "weights": [{"neuron": neuron, "weight": _written(by)} for neuron, by in readout.weights],
                "offset": _written(readout.offset),
            }
            for name, readout in network.outputs.items()
        ],
        "values": {name: _written(setup.values[name]) for name in network.slots},
        "schedule": {
            key: _written(value) for key, value in vars(setup.schedule).items() if value is not None
        },
    }
    if network.resets:
        document |= {
            "version": 2,
            "resets": [vars(reset) | {"sets": dict(reset.sets)} for reset in network.resets],
        }
    euler = setup.schedule_for("euler")
    if euler.dt != setup.schedule.dt:
        document["euler"] = {"dt": euler.dt, "max_iterations": euler.max_iterations}
    if setup.fault:
        document["fault"] = setup.fault
    return document


def network_of(document: Mapping[str, object], path: FilePath) -> SavedSetup:
    """The network in a file that is already parsed. `path` is for messages."""
    version = document.get("version")
    if document.get("format") != FORMAT:
        raise InputError(f'{path}: this is no saved network (such a file has "format": "{FORMAT}")')
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: version is {shown(version)} (give 1 or {VERSION})")
    if version > VERSION:
        raise InputError(f"{path}: version {shown(version)} is newer than {VERSION} (upgrade analognet)")
    keys = validate(NetworkFile, document, path)
    try:
        return _setup(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _written(value: Coefficient | ArrayLike) -> Any:
    """Strict JSON has no infinity, so it is written as text."""
    if isinstance(value, Slot):
        return {"slot": value.name, "index": value.index}
    plain = np.asarray(value).tolist()
    if isinstance(plain, list):
        return [*map(_written, plain)]
    if math.isnan(plain):
        raise InputError("a coefficient is nan (give numbers before saving)")
    return plain if math.isfinite(plain) else str(plain)


def _written_block(name: str, node: Node) -> dict[str, Any]:
    block = node.block
    settings = {field: _written(value) for field, value in coefficients_of(block).items()}
    if isinstance(block, Summer):
        settings = {"signs": [*map(int, block.signs)]}
    elif isinstance(block, Port):
        settings = {"port": block.name, "range": [float(block.low), float(block.high)]}
    elif isinstance(block, Function):
        settings = {"function": block.name}
    elif isinstance(block, Waveform):
        settings = {"times": block.times, "values": block.values}
    return {"name": name, "kind": kind_of(block), **settings, "sources": list(node.sources)}


def _setup(keys: NetworkFile) -> SavedSetup:
    _check_distinct("blocks", [block.name for block in keys.blocks])
    _check_distinct("outputs", [output.name for output in keys.outputs or ()])
    outputs = {
        output.name: Readout(tuple((term.neuron, term.weight) for term in output.weights), output.offset)
        for output in keys.outputs or ()
    }
    resets = [Reset(one.name, one.when, tuple(one.sets.items()), one.strict) for one in keys.resets]
    network = Network({block.name: _node(block) for block in keys.blocks}, outputs or None, resets)
    _check_coefficients(Filled(network, keys.values))
    schedule = Schedule(**{key: value for key, value in keys.schedule if value is not None})
    values = {name: np.asarray(table) for name, table in keys.values.items()}
    euler = Schedule(**dict(keys.euler)) if keys.euler else None
    return SavedSetup(network, values, schedule, euler, one_line(keys.fault))


def _node(entry: BlockEntry) -> Node:
    check_choice(f"the kind of block {entry.name!r}", entry.kind, KINDS)
    wanted = _OWN_KEYS.get(entry.kind) or [field.name for field in fields(KINDS[entry.kind])]
    if entry.model_fields_set - {"name", "kind", "sources"} != set(wanted):
        cure = f"give {' and '.join(wanted)}, and no others" if wanted else "it takes none"
        raise InputError(f"{entry.kind} {entry.name!r} has the wrong settings ({cure})")
    if entry.kind == "port":
        return Node(
            Port(entry.port, entry.range[0], entry.range[1], bool(entry.sources)), tuple(entry.sources)
        )
    settings = [tuple(value) if isinstance(value := getattr(entry, key), list) else value for key in wanted]
    return Node(KINDS[entry.kind](*settings), tuple(entry.sources))  # type: ignore[arg-type]


def _check_distinct(key: str, names: list[str]) -> None:
    for name, copies in Counter(names).items():
        if copies > 1:
            raise InputError(f"{copies} {key} are named {name!r} (give each its own name)")


def _check_coefficients(filled: Filled) -> None:
    for name, (block, _) in filled.network.nodes.items():
        if isinstance(block, Limiter):
            continue
        if not all(np.isfinite(filled.column(value)).all() for value in coefficients_of(block).values()):
            raise InputError(f"block {name!r} has an infinite setting (only a limiter's bounds may be)")
        if isinstance(block, Integrator) and (filled.column(block.tau) <= 0).any():
            raise InputError(f"tau of integrator {name!r} is not positive (give a positive number)")
    for name, readout in filled.network.outputs.items():
        if not np.isfinite(filled.columns([readout.offset, *(by for _, by in readout.weights)])).all():
            raise InputError(f"output {name!r} has an infinite weight or offset (give finite numbers)")
