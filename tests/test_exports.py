import ast
from pathlib import Path

import pytest

import analognet


def test_type_checkers_see_the_names_that_load():
    typed = {
        name.asname: node.module
        for node in ast.walk(ast.parse(Path(analognet.__file__).with_suffix(".pyi").read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module != "analognet.version"
        for name in node.names
    }
    assert sorted(typed) == analognet.__all__
    for name, module in typed.items():
        assert getattr(analognet, name) is getattr(__import__(module, fromlist=[name]), name)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="locat"):
        _ = analognet.locat
