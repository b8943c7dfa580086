"""The simulators' cases, written as ns-2 movement and traffic files."""

import math
import random
from pathlib import Path
from typing import NamedTuple

from measure import PeerError


class Case(NamedTuple):
    """A field, its nodes and its flows. Lengths are in metres, and times in seconds."""

    nodes: int
    width: float
    height: float
    top_speed: float  # random waypoint, no pause; 0 is static
    flows: int
    interval: float
    payload: int
    seconds: float
    first_start: float
    last_start: float


def named(name: str) -> Case:
    """The case of a name such as `walk-50`."""
    family, _, size = name.rpartition("-")
    n = int(size) if size.isdecimal() else 0
    side = 1000 * math.sqrt(n / 50)
    families = {
        "dense": Case(n, 1000, 1000, 0, 60, 1.0, 512, 200, 1, 180),
        "storm": Case(n, 1000, 1000, 0, 60, 1.0, 512, 200, 1, 10),
        "walk": Case(n, 1500, 500, 2, 10, 0.25, 64, 200, 20, 40),
        "drive": Case(n, 1500, 300, 20, 10, 0.25, 64, 200, 20, 40),
        "roam": Case(n, 1000, 300, 20, 5, 0.25, 64, 100, 10, 20),
        "wide": Case(n, side, side, 2, max(n // 10, 1), 1.0, 64, 60, 5, 30),
        "chain": Case(n, 200 * n, 1, 0, 1, 0.002, 1000, 40, 20, 20),
    }
    if family not in families or n < 2:
        raise PeerError(f"`{name}` is not FAMILY-NODES; the families are {', '.join(families)}")
    return families[family]


def write(name: str, seed: int, folder: Path) -> None:
    """Writes movement.tcl and traffic.tcl, and flows.txt for the ns-3 driver."""
    case, rng = named(name), random.Random(f"{name}/{seed}")
    is_chain = name.startswith("chain")
    movement = _movement(case, rng, is_chain=is_chain)
    flows, traffic = [], []
    for k in range(case.flows):
        source, destination = (0, case.nodes - 1) if is_chain else rng.sample(range(case.nodes), 2)
        start = rng.uniform(case.first_start, case.last_start)
        flows.append(f"{source} {destination} {start:.6f} {case.interval} {case.payload}")
        traffic += [
            f"set udp_({k}) [new Agent/UDP]",
            f"$ns_ attach-agent $node_({source}) $udp_({k})",
            f"set null_({k}) [new Agent/Null]",
            f"$ns_ attach-agent $node_({destination}) $null_({k})",
            f"set cbr_({k}) [new Application/Traffic/CBR]",
            f"$cbr_({k}) set packetSize_ {case.payload}",
            f"$cbr_({k}) set interval_ {case.interval}",
            f"$cbr_({k}) set random_ 0",
            f"$cbr_({k}) attach-agent $udp_({k})",
            f"$ns_ connect $udp_({k}) $null_({k})",
            f'$ns_ at {start:.6f} "$cbr_({k}) start"',
        ]
    folder.mkdir(parents=True, exist_ok=True)
    for file, lines in ("movement.tcl", movement), ("traffic.tcl", traffic), ("flows.txt", flows):
        (folder / file).write_text("\n".join(lines) + "\n")


def _movement(case: Case, rng: random.Random, *, is_chain: bool) -> list[str]:
    def spot() -> tuple[float, float]:
        return rng.uniform(1, case.width), rng.uniform(1, case.height)

    placed, moves = [], []
    for i in range(case.nodes):
        x, y = (1.0 + 200 * i, 1.0) if is_chain else spot()
        for axis, value in ("X", x), ("Y", y), ("Z", 0.0):
            placed.append(f"$node_({i}) set {axis}_ {value:.3f}")
        t = 0.0
        while case.top_speed and t < case.seconds:
            (to_x, to_y), speed = spot(), rng.uniform(case.top_speed / 20, case.top_speed)
            move = f"$node_({i}) setdest {to_x:.3f} {to_y:.3f} {speed:.4f}"
            moves.append((t, f'$ns_ at {t:.6f} "{move}"'))
            t, x, y = t + math.hypot(to_x - x, to_y - y) / speed + 0.001, to_x, to_y
    return placed + [move for _, move in sorted(moves)]
