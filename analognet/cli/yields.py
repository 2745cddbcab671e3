"""`analognet yield`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analognet.cli.boards import BoardCount, FirstBoard, Form, RealParts, build_of, figure
from analognet.cli.console import print_json, print_table, progress, say, say_wrapped, warn
from analognet.cli.options import (
    Json,
    Level,
    Output,
    Rounds,
    Scheduler,
    Snr,
    Source,
    prints_result,
    with_options,
)
from analognet.cli.targets import with_target
from analognet.errors import EngineError

if TYPE_CHECKING:
    from analognet.solving.options import Options
    from analognet.studies.boards.yields import Yield

Within = Annotated[
    float | None,
    typer.Option("--within", metavar="DISTANCE", help="What counts as good (default: 3 root CRLBs)."),
]

_QUANTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99, "worst": 1.0}


@with_options(without=("form",))
@with_target
def command(
    source: Source,
    options: "Options",
    pins: dict[str, Any],
    boards: BoardCount = 1000,
    snr: Snr = None,
    within: Within = None,
    parts: RealParts = "standard",
    rounds: Rounds = None,
    form: Form = None,
    level: Level = "behavioral",
    board: FirstBoard = 0,
    output: Output = None,
    json: Json = False,
    scheduler: Scheduler = None,
) -> None:
    """Measure accuracy by Monte Carlo over built boards.

    Each board has its own drawn parts and its own noisy ranges. -o writes a CSV row per board.
    With --target, each board is calibrated and then answers 100 cases, and its error is its RMSE over them.
    """
    readable = prints_result(output, json)

    from analognet.engines.schedule import check_positive
    from analognet.files.output.csv_writer import CsvWriter
    from analognet.files.output.writing import output_file
    from analognet.studies.hardware import batch_of

    build, options = build_of(
        options, form=form, level=level, parts=parts, board=board, rounds=rounds, **pins
    )
    check_positive("within", within)
    with ExitStack() as stack:
        stream = output and stack.enter_context(output_file(output, [source, parts]))
        with progress("Running boards", boards) as advance:
            batch = batch_of(
                source, build, options, boards, snr_db=snr, progress=advance, scheduler=scheduler
            )
            result, unit = batch.spread(within), batch.subject.unit
        if stream:
            rows = zip(
                range(board, board + boards), result.status.tolist(), result.errors.tolist(), strict=True
            )
            writer = CsvWriter(stream, ["board", "status", *(f"error_{name}" for name in batch.outputs)])
            writer.write_rows([number, status, *errors] for number, status, errors in rows)
    network = batch.subject.sole_network or options.network
    if json:
        facts = {
            "unit": unit or None,
            "parts": build.part_set.name,
            "network": network,
            "target": batch.build.target,
        }
        print_json({**facts, "seed": options.seed, "boards": boards, **_record(result), **result.extras})
    elif readable:
        say(f"{network} on {boards:,} board{'s' * (boards > 1)} of {batch.label}")
        if batch.note:
            say(batch.note)
        _print(result, f" ({unit})" if unit else "")
        say_wrapped(result.remark)
        if output:
            say(f"Wrote {output}")
    reasons = [
        f"{status} on {result.statuses[status]:,} of {boards:,} boards, the first because {message}"
        for status, message in result.messages.items()
    ]
    if result.failed == boards:
        raise EngineError(f"no board gave an answer: {reasons[0]}")
    for reason in reasons:
        warn(reason)


def _record(result: "Yield") -> dict[str, object]:
    rmse, share, fixes = result.rmse, result.share, result.fixes
    return {
        "form": result.form,
        "rmse": rmse.value,
        "root_crlb": result.root_crlb,
        "within": result.within,
        "yield": share.value,
        "intervals": {"rmse": [rmse.low, rmse.high], "yield": [share.low, share.high]},
        "errors": {name: result.quantile(share) for name, share in _QUANTILES.items()},
        "rounds": result.rounds,
        "rmse_by_round": result.rmse_by_round,
        "mean_transients": 1.0 if fixes is None else fixes.transients.mean(),
        "cost": result.cost.as_dict(),
        "failed": result.failed,
        "statuses": result.statuses,
        **({"direct": _record(result.direct)} if result.direct else {}),
    }


def _print(result: "Yield", unit: str) -> None:
    def column(each: "Yield") -> dict[str, str]:
        share, bound = each.share, each.root_crlb
        return {
            f"RMSE{unit}": figure(each.rmse.value),
            f"root CRLB{unit}": figure(bound),
            "RMSE / root CRLB": figure(each.rmse.value / bound),
            **{f"{name} error{unit}": figure(each.quantile(share)) for name, share in _QUANTILES.items()},
            f"yield within {figure(each.within)}{unit}": f"{100 * share.value:.1f} %",
            "its 95 % interval": f"{100 * share.low:.1f} to {100 * share.high:.1f}",
            "boards with no answer": f"{each.failed:,}",
        }

    results = [result, *([result.direct] if result.direct else [])]
    names = [
        ", ".join(filter(None, [each.form, f"up to {each.rounds} rounds" if each.rounds else "one solve"]))
        for each in results
    ]
    columns = [column(each) for each in results]
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    print_table(["", *names], [row for row in rows if "CRLB" not in row[0] or row[1] != "-"], right=names)
    if result.rounds and result.fixes is not None:
        say(f"RMSE after each round{unit}: {', '.join(map(figure, result.rmse_by_round[: result.rounds]))}")
        say(f"Transients per fix, over all starts: {result.fixes.transients.mean():.1f}")
