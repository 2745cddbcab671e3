"""The quick conversion of arguments, held against Typer's own."""

import pytest
import typer

from analognet.cli.app import COMMANDS, build_command

TEXTS = [
    *("", "-", ".", "/", "a b", "a//b/", "~", "é", "\udcff", "a\nb", "x" * 5000, "locked", "locked/"),
    *("0", "-0", "007", "+1", " 1", "1_0", "1.0", "1.", ".5", "-2.5e-3", "1e3", "1E3", "1e999", "9" * 30),
    *("nan", "inf", "0x10", "1,5", "\u0663", "true"),
]


def outcome(converter, value, parameter, context):
    try:
        return repr(converter.coerce(value, param=parameter, ctx=context))
    except typer.TyperException as error:
        return error.format_message()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_becomes_what_typer_makes_of_it(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "locked").touch(0)
    command = build_command(name).commands[name]
    context = typer.Context(command)
    for parameter in command.params:
        converters = parameter.get_runtime_param(), type(parameter).get_runtime_param(parameter)
        for value in [
            None,
            parameter.default,
            *([text, "1"] if parameter.multiple else text for text in TEXTS),
        ]:
            quick, own = (outcome(one, value, parameter, context) for one in converters)
            assert quick == own, (parameter.name, value)
