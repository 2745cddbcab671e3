"""The quick check of a scene file's keys, held against pydantic's."""

import pytest

from analognet.errors import InputError
from analognet.files.inputs.scene_keys import KEYS, conformed
from analognet.files.inputs.scene_schema import validated

VALUES = [
    None,
    True,
    0,
    2.5,
    float("nan"),
    2**63 - 1,
    "2",
    [],
    [1, 2.5],
    [None],
    [True],
    [[1, "2"]],
    {},
    {"a": 1},
]
WHOLE = {"receivers": [[0, 1]], "region": {"min": [0], "max": [1]}, "simulate": {"target": [1]}, "table": {}}


def documents(document, keys):
    """With each key in turn left out, or given each value."""
    for key in [*keys, "unknown"]:
        yield {name: value for name, value in document.items() if name != key}
        inner = documents(document[key], keys[key]) if isinstance(document.get(key), dict) else ()
        yield from (document | {key: value} for value in [*VALUES, *inner])


def test_both_checks_take_the_same_files_and_read_them_alike():
    for document in documents(WHOLE, KEYS):
        try:
            expected = validated(document, "scene.toml")
        except InputError:
            with pytest.raises(ValueError):
                conformed(document)
        else:
            assert repr(conformed(document)) == repr(expected)
