import ctypes
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from analognet.engines.native import code_cache, machine
from analognet.engines.native.code_cache import cached
from analognet.engines.native.machine import Function

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the cache needs POSIX permissions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ANALOGNET_CACHE_DIR", str(tmp_path))
    return tmp_path / "machine-code"


@pytest.fixture
def compiled(monkeypatch):
    """The texts that LLVM is given."""
    texts, compile_text = [], machine._compile
    monkeypatch.setattr(
        machine, "_compile", lambda text, *how: texts.append(text) or compile_text(text, *how)
    )
    return texts


def is_kept(recipe):
    """Whether the entry was there. It is afterwards."""
    made = []
    assert cached(recipe, lambda: made.append(recipe) or recipe.encode()) == recipe.encode()
    return not made


def giving(number, **how):
    return Function(f"define i64 @f() {{\nret i64 {number}\n}}", "f", **how)


def result_of(function):
    return ctypes.CFUNCTYPE(ctypes.c_int64)(function.address)()


def test_code_is_compiled_once(compiled):
    assert [result_of(giving(number)) for number in (1, 2, 1, 2)] == [1, 2, 1, 2]
    assert len(compiled) == 2


def test_other_tools_or_another_processor_compile_again(compiled, monkeypatch):
    giving(1)
    giving(1, optimize=True)
    monkeypatch.setattr(machine, "_TOOLS", (*machine._TOOLS, "changed"))
    giving(1)
    name, features = machine.processor()
    for other in [("generic", features), (name, features + ",")]:
        monkeypatch.setattr(machine, "processor", lambda other=other: other)
        giving(1)
    assert len(compiled) == 5


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(
    "call", ["%n = call i64 inttoptr (i64 {} to ptr)()", "%p = inttoptr i64 {} to ptr\n%n = call i64 %p()"]
)
def test_kept_code_calls_the_addresses_of_today(compiled, call, optimize):
    callees = [giving(1), giving(2)]
    texts = [f"define i64 @g() {{\n{call.format(one.address)}\nret i64 %n\n}}" for one in callees]
    callers = [Function(text, "g", optimize) for text in texts]
    assert list(map(result_of, callers)) == [1, 2]
    assert len(compiled) == 3


def test_a_second_process_compiles_nothing(folder):
    script = """
import analognet
from analognet.engines.native.kernel import compiling_at_once
from analognet.engines.sparse.code import machine_code
from analognet.model import dynamics, neuron, tanh, waveform
machine_code()
x = neuron("x")
network = dynamics({x: tanh(waveform([0, 1, 2], [0, 3, 1])) - x})
with compiling_at_once():
    print(analognet.locate("paper-2d").position.tolist())
    print(analognet.simulate(network, options=analognet.Options(engine="euler", t_stop=2)).final)
"""

    def run():
        printed = subprocess.check_output([sys.executable, "-c", script])
        return printed, {path.name: path.stat().st_ino for path in folder.iterdir()}

    first = run()
    assert first[1] and run() == first


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path, _: path.write_bytes(b""),
        lambda path, _: path.write_bytes(path.read_bytes()[:-1]),
        lambda path, _: path.write_bytes(path.read_bytes()[:-1] + b"?"),
        lambda path, other: path.write_bytes(other.read_bytes()),
        lambda path, _: path.chmod(0o664),
        lambda path, other: (path.replace(other), path.symlink_to(other)),
        lambda path, _: (path.unlink(), os.mkfifo(path)),
    ],
    ids=["empty", "cut", "changed", "foreign", "shared", "link", "pipe"],
)
def test_a_spoilt_entry_is_made_again(folder, spoil):
    is_kept("one")
    (path,) = folder.iterdir()
    is_kept("other")
    spoil(path, *set(folder.iterdir()) - {path})
    assert [is_kept("one"), is_kept("one")] == [False, True]


@pytest.mark.parametrize("mode", [0o770, 0o707])
def test_a_folder_that_others_can_write_is_not_used(folder, mode):
    is_kept("one")
    folder.chmod(mode)
    assert not is_kept("one") and not is_kept("other")
    assert len(list(folder.iterdir())) == 1


def test_a_folder_of_another_user_is_not_used(monkeypatch):
    is_kept("one")
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert not is_kept("one")


def test_it_can_be_switched_off(folder, monkeypatch):
    is_kept("one")
    monkeypatch.setenv("ANALOGNET_NO_CACHE", "1")
    assert not is_kept("one") and not is_kept("other")
    assert len(list(folder.iterdir())) == 1


def test_a_named_folder_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("ANALOGNET_CACHE_DIR", "~/code")
    assert not is_kept("one")
    assert len(list((tmp_path / "code/machine-code").iterdir())) == 1


@pytest.mark.parametrize(
    ("variable", "place"), [("HOME", ".cache/analognet"), ("XDG_CACHE_HOME", "analognet")]
)
def test_it_lies_in_the_cache_folder_of_the_user(tmp_path, monkeypatch, variable, place):
    monkeypatch.delenv("ANALOGNET_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv(variable, str(tmp_path))
    assert [is_kept("one"), is_kept("one")] == [False, True]
    assert len(list((tmp_path / place / "machine-code").iterdir())) == 1


@pytest.mark.parametrize("home", ["missing", "file"])
def test_no_home_costs_only_time(tmp_path, monkeypatch, capfd, home):
    monkeypatch.delenv("ANALOGNET_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / home))
    (tmp_path / "file").touch()
    assert not is_kept("one") and not is_kept("one")
    assert ([path.name for path in tmp_path.iterdir()], *capfd.readouterr()) == (["file"], "", "")


def test_a_write_that_fails_leaves_nothing(folder):
    script = """
import resource
from analognet.engines.native.code_cache import cached
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(len(cached("one", lambda: bytes(1000))))
"""
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr, list(folder.iterdir())) == ("1000\n", "", [])


@pytest.mark.parametrize(("bound", "value"), [("MOST_ENTRIES", 3), ("MOST_BYTES", 3 * 33)])
def test_the_entries_unused_for_longest_go_first(folder, monkeypatch, bound, value):
    monkeypatch.setattr(code_cache, bound, value)
    for recipe in "abc":
        is_kept(recipe)
    for path in folder.iterdir():
        os.utime(path, (path.read_bytes()[-1],) * 2)
    (folder / "notes.code").write_bytes(bytes(1000))
    os.utime(folder / "notes.code", (0, 0))
    assert [is_kept(recipe) for recipe in "adacdb"] == [True, False, True, True, True, False]
    assert (folder / "notes.code").exists() and len(list(folder.iterdir())) == 4


def test_many_may_write_read_and_prune_at_once(folder, monkeypatch):
    monkeypatch.setattr(code_cache, "MOST_ENTRIES", 3)
    with ThreadPoolExecutor(8) as pool:
        assert any(list(pool.map(is_kept, [letter * 50_000 for letter in "aabbccddee" * 40])))
    assert not list(folder.glob("*.part"))
