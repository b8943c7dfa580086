"""Runs one case on meshproof, ns-2 or ns-3."""

import json
from pathlib import Path
from statistics import fmean, median_low
from typing import NamedTuple

from cases import Case
from measure import HERE, ROOT, PeerError, run

# The peers that can run each protocol. The first is the default.
PEERS = {"aodv": ["ns2", "ns3"], "dsr": ["ns2", "ns3"], "olsr": ["ns3"]}


class Comparison(NamedTuple):
    """A protocol, the name of a case, and the peer that runs them too."""

    protocol: str
    case: str
    peer: str

    @staticmethod
    def parse(text: str) -> "Comparison":
        """Reads PROTOCOL:CASE or PROTOCOL:CASE:PEER."""
        match text.split(":"):
            case [protocol, case] if protocol in PEERS:
                return Comparison(protocol, case, PEERS[protocol][0])
            case [protocol, case, peer] if peer in PEERS.get(protocol, []):
                return Comparison(protocol, case, peer)
        raise PeerError(
            f"`{text}` is not PROTOCOL:CASE[:PEER], with aodv or dsr on ns2 or ns3, or olsr on ns3"
        )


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


def meshproof(binary: Path, what: Comparison, case: Case, seed: int, folder: Path) -> Result:
    """Runs meshproof with the peer's preset."""
    done = run(
        *(binary, "simulate", what.protocol, "--preset", what.peer, "--json"),
        *("--movement", folder / "movement.tcl", "--traffic", folder / "traffic.tcl"),
        *("--duration", case.seconds, "--seed", seed, "--threads", 1),
    )
    metrics = json.loads(done.output) | {"cpu_s": done.cpu_s, "memory_mb": done.memory_mb}
    return Result(*(metrics[key] for key in Result._fields))


def peer(what: Comparison, case: Case, seed: int, folder: Path) -> Result:
    """Runs the peer."""
    if what.peer == "ns3":
        return _ns3(what.protocol, case, seed, folder)
    return _ns2(what.protocol.upper(), case, seed, folder)


def recorded(what: Comparison, seed: int) -> Result | None:
    """The peer's result in results.jsonl."""
    for line in (HERE / "results.jsonl").read_text().splitlines():
        row = json.loads(line)
        if (row["protocol"], row["case"], row["peer"]) == what and row["seed"] == seed:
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


def _ns3(protocol: str, case: Case, seed: int, folder: Path) -> Result:
    source, binary = HERE / "ns3.cc", ROOT / "target" / "peers" / "ns3"
    if not binary.exists() or binary.stat().st_mtime < source.stat().st_mtime:
        binary.parent.mkdir(parents=True, exist_ok=True)
        modules = ["core", "network", "internet", "mobility", "wifi", "propagation", *PEERS]
        run("g++", "-O2", "-std=c++17", source, "-o", binary, *(f"-lns3-{m}" for m in modules))
    files = folder / "movement.tcl", folder / "flows.txt"
    done = run(binary, protocol, case.nodes, case.seconds, *files, seed)
    sent, delivered, delay_sum, control = done.output.split()[:4]
    delay = float(delay_sum) / int(delivered) if int(delivered) else None
    return Result(int(sent), int(delivered), delay, int(control), done.cpu_s, done.memory_mb)
