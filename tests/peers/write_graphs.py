"""Prints random graphs as NetworkX and Graphviz write them, each with the network that it is."""

import json
import random
import subprocess
from collections.abc import Iterable, Iterator

import networkx as nx


def network(graph: nx.Graph, *, weighted: bool) -> str:
    """The links in order, such as `a-b`, `a>b` or `a-b=5`."""
    links = set()
    for a, b, weight in graph.edges(data="weight"):
        link = "-".join(sorted([str(a), str(b)])) if graph.has_edge(b, a) else f"{a}>{b}"
        links.add(f"{link}={weight}" if weighted and weight != 1 else link)
    return " ".join(sorted(links))


def laid_out(graph: nx.Graph) -> list[str]:
    """DOT as Graphviz prints it, with positions and sizes."""
    kind, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    edges = "".join(f"{a} {arrow} {b} [weight={w}];" for a, b, w in graph.edges(data="weight"))
    source = f"{kind} {{ {edges} }}"
    done = subprocess.run(["dot"], input=source, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()


def files(graph: nx.Graph) -> Iterator[tuple[Iterable[str], str | None, bool]]:
    """Each format's lines, the `--format` that it may need, and whether it has weights."""
    matrix = [[graph[a].get(b, {}).get("weight", 0) for b in graph] for a in graph]
    yield nx.generate_graphml(graph), None, True
    yield nx.generate_gml(graph), None, True
    yield [json.dumps(nx.node_link_data(graph))], None, True
    yield laid_out(graph), None, True
    yield nx.generate_edgelist(graph), "edges", True
    yield nx.generate_edgelist(graph, data=["weight"]), "edges", True
    yield nx.generate_edgelist(graph, delimiter=",", data=False), "edges", False
    yield nx.generate_adjlist(graph), "adjacency", False
    yield [str(list(graph.edges(data=True)))], "tuples", True
    yield [str(matrix)], "matrix", True


def main() -> None:
    cases = []
    for seed in range(12):
        draw = random.Random(seed)
        graph = nx.connected_watts_strogatz_graph(draw.randint(5, 30), 4, 0.5, seed=seed)
        for a, b in graph.edges:
            graph[a][b]["weight"] = draw.randint(1, 9)
        if seed % 2:
            graph = graph.to_directed()
            graph.remove_edges_from([(a, b) for a, b in graph.edges if a < b and b % 3 == 0])
        for lines, name, has_weights in files(graph):
            weighted = has_weights and seed % 3 > 0
            flags = "--directed " * graph.is_directed() + "--weighted" * weighted
            text, expected = "\n".join(lines), network(graph, weighted=weighted)
            cases.append({"text": text, "flags": flags, "format": name, "network": expected})
    print(json.dumps(cases))


main()
