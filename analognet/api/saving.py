"""Writing a network to a file."""

from os import PathLike
from pathlib import Path

from analognet import graph
from analognet.api.calls import set_up
from analognet.api.subjects import Source
from analognet.errors import InputError
from analognet.files.inputs import networks
from analognet.files.output.graphs import export_dot, export_graphml
from analognet.files.text import FilePath

NETWORK_WRITERS = {".json": networks.save_network, ".graphml": export_graphml, ".dot": export_dot}


def save_network(source: Source, path: FilePath) -> None:
    """Write a network, in the form that `path` ends in: `.json`, which `load` reads, `.graphml` or `.dot`."""
    suffix = Path(path).suffix.lower()
    if suffix not in NETWORK_WRITERS:
        raise InputError(f"{path}: the name gives no form (end it in {', '.join(NETWORK_WRITERS)})")
    inputs = [source] if isinstance(source, str | PathLike) else []
    NETWORK_WRITERS[suffix](source if isinstance(source, graph.Network) else set_up(source), path, inputs)
