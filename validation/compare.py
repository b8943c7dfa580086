#!/usr/bin/env python3
"""Runs meshproof beside ns-2, ns-3 and SPIN on the same inputs, and prints Markdown tables.

Each cell is meshproof's figure, and then the peer's. With no command it runs `simulate` and
then `check`, each with its defaults.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median

import cases
import simulators
import spin
from measure import HERE, ROOT, PeerError, build
from simulators import Result

RELEASE = ROOT / "target" / "release"
DEFAULT_RUNS = [
    *("aodv:walk-50", "aodv:drive-50", "aodv:dense-130"),
    *("dsr:walk-50", "dsr:drive-50", "olsr:walk-50"),
]

# A column's title, its format, and its value in one run.
COLUMNS: list[tuple[str, str, Callable[[Result], float | None]]] = [
    ("Delivered, %", ".2f", lambda run: 100 * run.delivered / run.sent),
    ("Mean delay, ms", ",.1f", lambda run: run.mean_delay_s and 1000 * run.mean_delay_s),
    ("Median delay, ms", ",.1f", lambda run: run.median_delay_s and 1000 * run.median_delay_s),
    ("Control packets", ",.0f", lambda run: run.control_packets),
    ("CPU, s", ",.3f", lambda run: run.cpu_s),
    ("Memory, MB", ",.0f", lambda run: run.memory_mb),
]


def print_row(*cells: object) -> None:
    """Prints a row of a table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*titles: str) -> None:
    """Begins a table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def mean_text(values: Iterable[float | None], form: str) -> str:
    """The mean of the values that are known."""
    known = [value for value in values if value is not None]
    return format(fmean(known), form) if known else "-"


def print_means(title: str, ours: Sequence[Result], theirs: Sequence[Result]) -> float | None:
    """Prints the means of some runs, and returns how many times as fast meshproof was."""
    cells = [
        " / ".join(mean_text(map(value, side), form) for side in (ours, theirs))
        for _, form, value in COLUMNS
    ]
    our_cpu = sum(run.cpu_s for run in ours)
    frames = sum(run.transmissions or 0 for run in ours)
    speed = sum(run.cpu_s for run in theirs) / our_cpu if len(theirs) == len(ours) else None
    print_row(title, *cells, mean_text([speed], ".0f"), f"{1e9 * our_cpu / max(frames, 1):,.0f}")
    return speed


def run_both(run: str, seed: int, options: argparse.Namespace) -> tuple[Result, Result | None]:
    """Runs PROTOCOL:CASE[:PEER] on meshproof and on its peer."""
    what = simulators.Comparison.parse(run)
    case = cases.named(what.case)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        cases.write(what.case, seed, folder)
        binary = options.binary or RELEASE / "meshproof"
        ours = simulators.meshproof(binary, what, case, seed, folder)
        if options.recorded:
            return ours, simulators.recorded(what, seed)
        return ours, simulators.peer(what, case, seed, folder)


def simulate(options: argparse.Namespace) -> None:
    """Compares the simulators."""
    if options.binary is None:
        build("--bin", "meshproof")
    print_head("Case", *(title for title, _, _ in COLUMNS), "Times as fast", "ns a frame")
    speeds = []
    for run in options.runs:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        pairs = [run_both(run, seed, options) for seed in seeds]
        if options.each_seed:
            for seed, (ours, theirs) in zip(seeds, pairs, strict=True):
                print_means(f"{run}, seed {seed}", [ours], [theirs] if theirs else [])
        known = [theirs for _, theirs in pairs if theirs]
        speeds.append(print_means(run, [ours for ours, _ in pairs], known))
    if known_speeds := [speed for speed in speeds if speed]:
        print(f"\nGeometric mean: {geometric_mean(known_speeds):.0f} times as fast.")
    if options.recorded:
        print("The peers' times were recorded in another run, perhaps on another machine.")


def check(options: argparse.Namespace) -> None:
    """Compares the model checkers, on the largest rows of spin.jsonl."""
    if options.binary is None:
        build("--example", "discovery")
    binary = options.binary or RELEASE / "examples" / "discovery"
    print_head("Case", "Peer", "States", "CPU, s", "Memory, MB", "Times as fast", "Times as small")
    for line in (HERE / "spin.jsonl").read_text().splitlines()[-options.rows :]:
        row = json.loads(line)
        ours = spin.meshproof(binary, row["topology"], row["flows"])
        for flags in [], ["-DHC4"]:
            theirs = spin.spin(row["topology"], row["flows"], *flags)
            if theirs.loop_free != ours.loop_free:
                raise PeerError(f"the verdicts differ on {row['topology']}")
            print_row(
                " ".join([row["topology"], *row["flows"]]),
                " ".join(["SPIN", *flags]),
                f"{ours.states:,} / {theirs.states:,}",
                f"{ours.cpu_s:.2f} / {theirs.cpu_s:.2f}",
                f"{ours.memory_mb:,.0f} / {theirs.memory_mb:,.0f}",
                f"{theirs.cpu_s / ours.cpu_s:.1f}",
                f"{theirs.memory_mb / ours.memory_mb:.1f}",
            )


def threads(options: argparse.Namespace) -> None:
    """Compares two threads with one, on the largest row of spin.jsonl."""
    if options.binary is None:
        build("--example", "discovery")
    binary = options.binary or RELEASE / "examples" / "discovery"
    row = json.loads((HERE / "spin.jsonl").read_text().splitlines()[-1])
    print_head("Wall time on two threads / one, s", "Memory, MB", "Times as fast")
    speeds = []
    for _ in range(options.pairs):
        two, one = (spin.meshproof(binary, row["topology"], row["flows"], n) for n in (2, 1))
        if not one.states == two.states == row["states"]:
            raise PeerError(f"the counts of states differ on {row['topology']}")
        speeds.append(one.wall_s / two.wall_s)
        print_row(
            f"{two.wall_s:.2f} / {one.wall_s:.2f}",
            f"{two.memory_mb:,.0f} / {one.memory_mb:,.0f}",
            f"{speeds[-1]:.2f}",
        )
    print(f"\nMedian: {median(speeds):.2f} times as fast.")


def count(text: str) -> int:
    """A whole number above 0."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parser() -> argparse.ArgumentParser:
    """The command line."""
    top = argparse.ArgumentParser(description=__doc__)
    commands = top.add_subparsers()

    runs = commands.add_parser("simulate", help="run beside ns-2 and ns-3")
    runs.add_argument("runs", nargs="*", default=DEFAULT_RUNS, metavar="PROTOCOL:CASE[:PEER]")
    runs.add_argument("--seeds", type=count, default=5, help="how many (default: 5)")
    runs.add_argument("--first-seed", type=count, default=1, help="(default: 1)")
    runs.add_argument("--each-seed", action="store_true", help="print each seed's row too")
    runs.add_argument("--recorded", action="store_true", help="read the peers from results.jsonl")
    runs.set_defaults(command=simulate)

    searches = commands.add_parser("check", help="search beside SPIN")
    searches.add_argument("--rows", type=count, default=2, help="how many of the largest cases")
    searches.set_defaults(command=check)

    scaling = commands.add_parser("threads", help="search on two threads, and on one")
    scaling.add_argument("--pairs", type=count, default=5, help="how many (default: 5)")
    scaling.set_defaults(command=threads)
    for command in runs, searches, scaling:
        command.add_argument("--binary", type=os.path.abspath, help="run this, and build nothing")

    make = commands.add_parser("make", help="write a case's movement and traffic files")
    make.add_argument("case")
    make.add_argument("seed", type=int)
    make.add_argument("folder", type=Path)
    make.set_defaults(command=lambda given: cases.write(given.case, given.seed, given.folder))
    return top


def main() -> None:
    """Runs the command, or both comparisons."""
    try:
        for words in [sys.argv[1:]] if sys.argv[1:] else [["simulate"], ["check"]]:
            options = parser().parse_args(words)
            options.command(options)
    except PeerError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
