"""Explores route discovery with SPIN, from discovery.pml, and with meshproof's example."""

import json
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from measure import HERE, PeerError, run

Pair = tuple[int, int]


class Search(NamedTuple):
    """One search for loops. Its cost leaves out compiling."""

    states: int
    loop_free: bool
    cpu_s: float
    memory_mb: float
    wall_s: float


def meshproof(binary: Path, topology: str, flows: list[str], threads: int = 1) -> Search:
    """Searches with no reductions."""
    done = run(
        *(binary, "check", "discovery", "--topology", topology, "--property", "loop-free"),
        *(f"--flow={flow}" for flow in flows),
        *("--no-reductions", "--threads", threads, "--json"),
    )
    [result] = json.loads(done.output)["results"]
    holds = result["verdict"] == "holds"
    return Search(result["states"], holds, done.cpu_s, done.memory_mb, done.wall_s)


def spin(topology: str, flows: list[str], *options: str) -> Search:
    """Searches with SPIN. `options`, such as -DHC4, go to the compiler."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "m.pml").write_text(_model(_links(topology), [_pair(f, ":") for f in flows]))
        run("spin", "-a", "m.pml", folder=folder)
        flags = ["-DSAFETY", "-DNOREDUCE", "-DNOFAIR", "-DNOBOUNDCHECK", "-DMEMLIM=16000", *options]
        run("gcc", "-O2", *flags, "-w", "pan.c", "-o", "pan", folder=folder)
        done = run("./pan", "-n", "-w24", folder=folder)
    states = re.search(r"(\S+) states, stored", done.output)
    if states is None or "Search not completed" in done.output:
        raise PeerError(f"SPIN did not finish:\n{done.output}")
    holds = "errors: 0" in done.output
    return Search(int(float(states[1])), holds, done.cpu_s, done.memory_mb, done.wall_s)


def _pair(text: str, separator: str) -> Pair:
    first, second = text.split(separator)
    return int(first), int(second)


def _links(topology: str) -> list[Pair]:
    shape, _, size = topology.partition(":")
    if shape == "grid":
        width, height = _pair(size, "x")
        across = [(i, i + 1) for i in range(width * height) if (i + 1) % width]
        return across + [(i, i + width) for i in range(width * (height - 1))]
    if shape in ("line", "ring"):
        return [(i, (i + 1) % int(size)) for i in range(int(size) - (shape == "line"))]
    return [_pair(link, "-") for link in topology.split(",")]


def _table(values: list[int], index: str) -> str:
    """A Promela expression for `values[index]`."""
    choices = "".join(f"(({index}) == {i} -> {value} : " for i, value in enumerate(values))
    return choices + "0" + ")" * len(values)


def _model(links: list[Pair], flows: list[Pair]) -> str:
    nodes = 1 + max(max(link) for link in links)
    masks = [sum(1 << (a + b - i) for a, b in links if i in (a, b)) for i in range(nodes)]
    steps = [f":: d_step {{ !started[{k}] -> start({k}) }}" for k in range(len(flows))]
    steps += [f":: d_step {{ node[{i}].queued > 0 -> transmit({i}) }}" for i in range(nodes)]
    head = [
        f"#define N {nodes}",
        f"#define FLOWS {len(flows)}",
        f"#define LINKED(a,b) (({_table(masks, 'a')} >> (b)) & 1)",
        f"#define SOURCE(k) {_table([source for source, _ in flows], 'k')}",
        f"#define TARGET(k) {_table([target for _, target in flows], 'k')}",
    ]
    body = (HERE / "discovery.pml").read_text().replace("STEPS", "\n".join(steps), 1)
    return "\n".join([*head, body])
