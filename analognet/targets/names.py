"""Names: a circuit's, in a form that SPICE and Verilog-A both take, and new ones that clash with none."""

import re
import unicodedata
from collections.abc import Container
from itertools import chain, count

# Verilog-A's keywords, natures and disciplines, then the kinds of model that ngspice knows.
_RESERVED = """
    above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and asin
    asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell
    cmos config connect connectmodule connectrules continuous cos cosh cross current ddt ddt_nature ddx
    deassign default defparam design disable discipline discrete domain driver_update edge electrical else
    event exclude exp final_step flicker_noise floor flow for force forever fork from function generate
    genvar ground highz0 highz1 hypot idt idt_nature idtmod ifnone incdir include inf initial initial_step
    inout input instance integer join kinematic laplace_nd laplace_np laplace_zd laplace_zp large
    last_crossing liblist library limexp localparam log logic macromodule magnetic max medium merged min
    module nand nature negedge net_resolution noise_table noise_table_log nor not notif0 notif1 output
    parameter paramset posedge potential pow primitive pull0 pull1 pulldown pullup rcmos real realtime reg
    release repeat resolveto rnmos root rotational rpmos rtran rtranif0 rtranif1 scalared signed sin sinh
    slew small specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh task
    thermal time timer tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units unsigned use
    uwire vectored voltage wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd zi_np
    zi_zd zi_zp end endcase endconfig endfunction endmodule endnature endtable endtask
    cpl csw gnd ltra njf nmf nmos npn pjf pmf pmos pnp res temper txl urc vdmos
""".split()  # noqa: SIM905


def circuit_name(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:40]
    if len(name) < 3 or name[0].isdigit() or name in _RESERVED:
        return f"circuit_{name}".rstrip("_")
    return name


def unused_name(stem: str, *taken: Container[str]) -> str:
    names = chain([stem], (f"{stem}_{copy}" for copy in count(2)))
    return next(name for name in names if not any(name in others for others in taken))
