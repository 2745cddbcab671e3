"""An `advance` that reads its instructions from a table, so that short work need not wait for LLVM."""

from array import array

import numpy as np
from numpy.typing import NDArray

from analognet.engines.native.codegen import advance_text
from analognet.engines.native.listing import HEADER, LANES, ROW_GROUP, Listing
from analognet.engines.native.operations import Vectors

MOST_OPERANDS = 4
_VECTORS = Vectors(LANES)
_CODES = {name: code for code, name in enumerate(_VECTORS.operations)}
_END = [len(_CODES)] + [0] * (MOST_OPERANDS + 1)


def encode(listing: Listing) -> NDArray[np.int32]:
    """The `HEADER`, a trial's rows, and then each instruction's code, result and operands."""
    rows = listing.trial_rows + listing.trial_rows[-1:] * (-len(listing.trial_rows) % ROW_GROUP)
    once = len(HEADER) + len(rows)
    header = {
        "once": once,
        "each_pass": once + len(_END) * (len(listing.once) + 1),
        "waiting_room": listing.waiting_room,
        "row_groups": len(rows) // ROW_GROUP,
    }
    table = array("i", [*map(header.__getitem__, HEADER), *rows])
    for part in (listing.once, listing.each_pass):
        for operation, result, operands in part:
            table.extend((_CODES[operation], result, *operands, 0, 0, 0)[: len(_END)])
        table.extend(_END)
    return np.array(table, dtype=np.int32)


def interpreter_text() -> str:
    once, each_pass = (
        f"""
  %{part}.field = getelementptr i32, ptr %table, i64 {HEADER.index(part)}
  %{part}.offset = load i32, ptr %{part}.field
  %{part}.first = getelementptr i32, ptr %table, i32 %{part}.offset
  call void @interpret(ptr %whole, ptr %{part}.first)"""
        for part in ("once", "each_pass")
    )
    cases = " ".join(f"i32 {code}, label %{name}" for name, code in _CODES.items())
    returns = "".join(f", [%next, %{name}]" for name in _CODES)
    return f"""{_VECTORS.declarations}{_VECTORS.each_lane}
define internal void @interpret(ptr %work, ptr %first) noinline nounwind {{
entry:
  br label %fetch
fetch:
  %here = phi ptr [%first, %entry]{returns}
  %next = getelementptr i32, ptr %here, i64 {len(_END)}
  %code = load i32, ptr %here
  switch i32 %code, label %end [{cases}]
{"".join(map(_case, _CODES))}
end:
  ret void
}}
{advance_text(LANES, once, each_pass)}"""


def _case(operation: str) -> str:
    template = _VECTORS.operations[operation]
    operands = [f"%{operation}.{index}" for index in range(MOST_OPERANDS) if f"{{{index}}}" in template]
    result = f"%{operation}.result"
    lines = [f"{operation}:"]
    for field, name in enumerate([result, *operands], start=1):
        lines += [
            f"{name}.field = getelementptr i32, ptr %here, i64 {field}",
            f"{name}.index = load i32, ptr {name}.field",
            f"{name}.row = getelementptr {_VECTORS.type}, ptr %work, i32 {name}.index",
        ]
    lines += [f"{name} = load {_VECTORS.type}, ptr {name}.row, align 64" for name in operands]
    lines += [
        template.format(*operands, r=result),
        f"store {_VECTORS.type} {result}, ptr {result}.row, align 64",
    ]
    return "\n".join([*lines, "br label %fetch\n"])
