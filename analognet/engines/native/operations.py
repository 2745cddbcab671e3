"""Each operation of a listing as LLVM text, for vectors of any width."""

from analognet.engines.native.listing import LANES

ROW = f"<{LANES} x double>"


class Vectors:
    """The texts for vectors of `width` lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.type = vector = f"<{width} x double>"
        self.mask = mask = f"<{width} x i1>"
        root, fused = (f"{vector} @llvm.{name}.v{width}f64" for name in ("sqrt", "fmuladd"))
        self.declarations = f"declare {root}({vector})\ndeclare {fused}({vector}, {vector}, {vector})\n"

        def call(function: str, *operands: str) -> str:
            return f"{{r}} = call {function}({', '.join(f'{vector} {operand}' for operand in operands)})"

        # {r} is the result, and {0}, {1}... are the operands. Without fast-math, LLVM changes no rounding.
        self.operations = {
            **{name: f"{{r}} = {name} {vector} {{0}}, {{1}}" for name in ("fadd", "fsub", "fmul", "fdiv")},
            "fneg": f"{{r}} = fneg {vector} {{0}}",
            "copy": f"{{r}} = bitcast {vector} {{0}} to {vector}",
            "sqrt": call(root, "{0}"),
            "add_product": call(fused, "{0}", "{1}", "{2}"),
            "subtract_product": f"{{r}}.minus = fneg {vector} {{0}}\n"
            + call(fused, "{r}.minus", "{1}", "{2}"),
            "product_less": f"{{r}}.minus = fneg {vector} {{2}}\n" + call(fused, "{0}", "{1}", "{r}.minus"),
            "if_less": f"{{r}}.less = fcmp olt {vector} {{0}}, {{1}}\n"
            f"{{r}} = select {mask} {{r}}.less, {vector} {{2}}, {vector} {{3}}",
            "call": call(f"{vector} @each_lane", "{0}", "{1}", "{2}"),
        }

    @property
    def each_lane(self) -> str:
        """Calls the C function at an address, with two doubles. Idle lanes are alike, and share one call."""
        vector = self.type
        return f"""
define internal {vector} @each_lane({vector} %where, {vector} %xs, {vector} %zs) noinline nounwind {{
entry:
  %number = extractelement {vector} %where, i64 0
  %address = fptoui double %number to i64
  %function = inttoptr i64 %address to ptr
  br label %lane
lane:
  %index = phi i64 [0, %entry], [%following, %keep]
  %ys = phi {vector} [zeroinitializer, %entry], [%filled, %keep]
  %last.x = phi double [0x7FF8000000000000, %entry], [%x, %keep]
  %last.z = phi double [0.0, %entry], [%z, %keep]
  %last.y = phi double [0.0, %entry], [%y, %keep]
  %x = extractelement {vector} %xs, i64 %index
  %z = extractelement {vector} %zs, i64 %index
  %same.x = fcmp oeq double %x, %last.x
  %same.z = fcmp oeq double %z, %last.z
  %same = and i1 %same.x, %same.z
  br i1 %same, label %keep, label %compute
compute:
  %computed = call double %function(double %x, double %z)
  br label %keep
keep:
  %y = phi double [%last.y, %lane], [%computed, %compute]
  %filled = insertelement {vector} %ys, double %y, i64 %index
  %following = add i64 %index, 1
  %more = icmp ult i64 %following, {self.width}
  br i1 %more, label %lane, label %exit
exit:
  ret {vector} %filled
}}
"""
