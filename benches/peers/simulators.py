"""Runs one case on meshproof, ns-2 or ns-3. AODV and DSR run on ns-2, and OLSR on ns-3."""

import json
from pathlib import Path
from statistics import fmean, median_low
from typing import NamedTuple

from cases import Case
from measure import HERE, ROOT, run

PEERS = {"aodv": "ns2", "dsr": "ns2", "olsr": "ns3"}


class Result(NamedTuple):
    """One run's metrics, under the keys of results.jsonl."""

    sent: int
    delivered: int
    mean_delay_s: float | None
    control_packets: int
    cpu_s: float
    memory_mb: float | None = None
    median_delay_s: float | None = None
    transmissions: int | None = None


def meshproof(binary: Path, protocol: str, case: Case, seed: int, folder: Path) -> Result:
    """Runs meshproof with the peer's preset."""
    done = run(
        *(binary, "simulate", protocol, "--preset", PEERS[protocol], "--json"),
        *("--movement", folder / "movement.tcl", "--traffic", folder / "traffic.tcl"),
        *("--duration", case.seconds, "--seed", seed, "--threads", 1),
    )
    metrics = json.loads(done.output) | {"cpu_s": done.cpu_s, "memory_mb": done.memory_mb}
    return Result(*(metrics[key] for key in Result._fields))


def peer(protocol: str, case: Case, seed: int, folder: Path) -> Result:
    """Runs the protocol's peer."""
    if PEERS[protocol] == "ns3":
        return _ns3(case, seed, folder)
    return _ns2(protocol.upper(), case, seed, folder)


def recorded(protocol: str, name: str, seed: int) -> Result | None:
    """The peer's result in results.jsonl."""
    for line in (HERE / "results.jsonl").read_text().splitlines():
        row = json.loads(line)
        if (row["protocol"], row["case"], row["seed"]) == (protocol, name, seed):
            return Result(*(row.get(key) for key in Result._fields))
    return None


def _ns2(protocol: str, case: Case, seed: int, folder: Path) -> Result:
    trace = folder / "trace"
    done = run(
        *("ns", HERE / "ns2.tcl", protocol, case.nodes, case.seconds),
        *(folder / "movement.tcl", folder / "traffic.tcl", seed, trace),
    )
    sent: dict[str, float] = {}
    delays: dict[str, float] = {}
    control = 0
    with trace.open() as lines:
        for line in lines:
            match line.split(None, 7):
                case ["s", time, _, "AGT", _, packet, "cbr", _]:
                    sent[packet] = float(time)
                case ["r", time, _, "AGT", _, packet, "cbr", _]:
                    delays.setdefault(packet, float(time) - sent[packet])
                case ["s" | "f", _, _, "RTR", _, _, kind, _] if kind == protocol:
                    control += 1
    times = list(delays.values())
    mean, median = (fmean(times), median_low(times)) if times else (None, None)
    return Result(len(sent), len(times), mean, control, done.cpu_s, done.memory_mb, median)


def _ns3(case: Case, seed: int, folder: Path) -> Result:
    source, binary = HERE / "ns3.cc", ROOT / "target" / "peers" / "ns3"
    if not binary.exists() or binary.stat().st_mtime < source.stat().st_mtime:
        binary.parent.mkdir(parents=True, exist_ok=True)
        modules = ["core", "network", "internet", "mobility", "wifi", "olsr", "propagation"]
        run("g++", "-O2", "-std=c++17", source, "-o", binary, *(f"-lns3-{m}" for m in modules))
    done = run(
        binary, case.nodes, case.seconds, folder / "movement.tcl", folder / "flows.txt", seed
    )
    sent, delivered, delay_sum, control = done.output.split()
    delay = float(delay_sum) / int(delivered) if int(delivered) else None
    return Result(int(sent), int(delivered), delay, int(control), done.cpu_s, done.memory_mb)
