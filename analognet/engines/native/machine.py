"""From LLVM's text to machine code for this processor."""

import re
import threading
from functools import cache, partial

import llvmlite
import llvmlite.binding as llvm

from analognet.engines.native.code_cache import cached
from analognet.version import __version__

_ADDRESS = re.compile(r"(inttoptr \(?i64) (\d+)")
# This file says how a text is compiled, and in an editable install it can change under one version.
_SOURCE = __spec__.loader.get_data(__file__)  # type: ignore[union-attr]
_TOOLS = (__version__, llvmlite.__version__, llvm.llvm_version_info, _SOURCE)

_lock = threading.Lock()


@cache
def processor() -> tuple[str, str]:
    """LLVM's name for this processor, and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some ARM systems do not tell, and the name alone then decides.
        features = ""
    return llvm.get_host_cpu_name(), features


def _new_machine(cpu: str, features: str) -> llvm.TargetMachine:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=2, jit=True)


# A machine that has compiled anything holds a megabyte of tables, so one compiles for all.
_compiler = cache(_new_machine)


class Function:
    """One function of a module. Its `address` holds for as long as this object lives."""

    def __init__(self, text: str, name: str, optimize: bool = False) -> None:
        text, callees = _with_named_callees(text)
        with _lock:
            target = processor()
            recipe = f"{(_TOOLS, llvm.get_process_triple(), target, optimize)}\n{text}"
            code = cached(recipe, partial(_compile, text, target, optimize))
            for symbol, address in callees.items():
                llvm.add_symbol(symbol, address)
            # This engine only loads the code, and keeps nothing of the text.
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine(*target))
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(name)


def _with_named_callees(text: str) -> tuple[str, dict[str, int]]:
    """An address differs in every process, so it becomes a symbol, which is bound as the code is loaded."""
    symbols: dict[str, str] = {}

    def named(found: re.Match[str]) -> str:
        symbol = symbols.setdefault(found[2], f"analognet.callee.{len(symbols)}")
        return f"{found[1]} ptrtoint (ptr @{symbol} to i64)"

    text = _ADDRESS.sub(named, text)
    declarations = "".join(f"\ndeclare void @{symbol}()" for symbol in symbols.values())
    return text + declarations, {symbol: int(address) for address, symbol in symbols.items()}


def _compile(text: str, target: tuple[str, str], optimize: bool) -> bytes:
    compiler = _compiler(*target)
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = compiler.triple, str(compiler.target_data)
        if optimize:
            passes = llvm.create_pass_builder(compiler, llvm.create_pipeline_tuning_options(2))
            passes.getModulePassManager().run(module, passes)
        code: bytes = compiler.emit_object(module)
    return code
