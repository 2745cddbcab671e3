import pytest

from analognet.errors import InputError
from analognet.files.inputs.parts import load_parts


@pytest.fixture
def load(tmp_path):
    def read(text, name="mine.toml"):
        (tmp_path / name).write_text(text)
        return load_parts(tmp_path / name)

    return read


@pytest.mark.parametrize("name", ["ideal", "standard", "precision"])
def test_every_figure_has_a_source_or_is_assumed(name):
    parts = load_parts(name)
    tables = {table: keys for table, keys in parts.model_dump().items() if table not in ("name", "sources")}
    assert set(parts.sources) == {
        f"{table}.{key}"
        for table in tables
        for key in tables[table]
        if key not in ("name", "model", "package", "footprint")
    }


def test_a_file_overlays_its_base(load):
    parts = load('base = "precision"\n[opamp]\noffset = 1e-3\ngain = { value = 100000, source = "bench" }')
    assert (parts.name, parts.opamp.offset, parts.opamp.gain, parts.opamp.name) == (
        "mine",
        1e-3,
        1e5,
        "OPA4192",
    )
    assert (parts.sources["opamp.offset"], parts.sources["opamp.gain"]) == ("assumed", "bench")
    assert "data sheet" in parts.sources["opamp.bandwidth"] and load_parts("precision").opamp.gain == 1e6
    assert load('{"version": 1, "adc": {"bits": 10}}', "mine.json").adc.bits == 10


@pytest.mark.parametrize(("name", "other", "level"), [("DG412", "DG411", "high"), ("DG411", "DG412", "low")])
def test_a_switch_closes_as_its_name_says_and_not_its_source(load, name, other, level):
    parts = load(f'[switch]\nname = {{ value = "{name}", source = "the {other} data sheet" }}')
    assert parts.switch.closes_on == level


def test_a_whole_number_may_have_a_point(load):
    parts = load('{"adc": {"bits": 10.0, "per_package": 2.0}}', "mine.json")
    assert repr((parts.adc.bits, parts.adc.per_package)) == "(10, 2)"


def test_a_model_may_be_null(load):
    assert load('{"opamp": {"model": null}}', "mine.json").models == {}


@pytest.mark.parametrize("pins", ['["in+", "in-", "out"]', '"in+ in- out"', '"in+, in-, out"'])
def test_a_models_pins_are_text_or_a_list_like_a_packages(load, tmp_path, pins):
    (tmp_path / "amp.lib").write_text(".subckt amp 1 2 3\nE1 3 0 1 2 1e5\n.ends")
    parts = load(f'[opamp.model]\nfile = "amp.lib"\nsubcircuit = "amp"\npins = {pins}')
    assert parts.opamp.model.pins == ["plus", "minus", "out"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[opamp]\nofset = 1e-3", "opamp.ofset .*did you mean 'offset'"),
        ("[opamps]\noffset = 1e-3", "opamps .*did you mean 'opamp'"),
        ("[opamp]\noffset = -1", "opamp.offset is -1"),
        ("[opamp]\noffset = nan", "opamp.offset is nan"),
        ('[opamp]\nbandwidth = "4 MHz"', "opamp.bandwidth is .*a number"),
        ("[opamp]\ngain = { valeu = 1e5 }", "opamp.gain is a table"),
        ("opamp = 3", "opamp is 3"),
        ("[name]\na = 1", "name is a table"),
        ("[resistor]\ntolerance = 1", "resistor.tolerance is 1"),
        ('[resistor]\nseries = "E100"', "resistor.series is .*E96"),
        ("[resistor]\nlargest = 10", "resistor spans less"),
        ("[adc]\nbits = 12.5", "adc.bits is 12.5"),
        ("[supply]\nvoltage = 5", "supply.rail is 12 V"),
        ("[multiplier]\ndivisor = 1", "multiplier.divisor is 1 V"),
        ("version = 2", "version is 2"),
        ('base = "best"', "base is 'best'"),
        ('version = "1"', "version is '1' .*without quotes"),
        ('bsae = "precision"', "bsae .*did you mean 'base'"),
        ('remarks = "new"', r"remarks .*choose from version, base, name, .*host\)"),
        ('[opamp]\nbase = "precision"', "opamp.base .*move it above"),
        ("[dac]\nbits = 12", "dac .*did you mean 'source_dac' or 'gain_dac'"),
        ("[adc]\nbits = 49.0", "adc.bits is 49.* 48"),
        ("[capacitor]\ntolerance = 5", "capacitor.tolerance is 5 .*1 % is 0.01"),
        ("[resistor]\ntolerance = 0.1 %", "line 2.*1 % is 0.01"),
        ("[resistor]\nsmallest = 4k7", "line 2.*no unit or prefix"),
        ("[resistor]\nsmallest = 10,000", "line 2.*thousands with no comma"),
        ('[opamp]\noffset = { value = 3 mV, source = "bench" }', "line 2.*no unit or prefix"),
        ('[opamp.model]\nfile = "C:\\models\\amp.lib"', "line 2.*backslash"),
        ('[opamp.model]\nfile = "a\\u0000"\nsubcircuit = "a"\npins = []', ".*no file can have this name"),
        ("[sources]\na = 1", "sources is not"),
    ],
)
def test_a_bad_file_names_the_field(load, text, words):
    with pytest.raises(InputError, match=f"mine.toml: {words}"):
        load(text)


def test_a_misspelt_set_gets_a_hint():
    with pytest.raises(InputError, match="did you mean 'standard'"):
        load_parts("standrad")
