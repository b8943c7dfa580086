#!/usr/bin/env python3
"""Holds the public API to that of the last release.

It reads rustdoc's JSON, and writes one line for each fact that a user's program may rely on. It
fails if a fact of the release is gone, or if a public signature has a type that users cannot name.

    .ci/api.py            check
    .ci/api.py --print    print the facts, to store them at a release
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

RELEASED = Path(__file__).parent.parent / "tests/fixtures/release-0.1.0/api.txt"
CRATES = ["meshproof"] + [
    f"meshproof_{it}" for it in ["model", "protocols", "properties", "checkers"]
]
# The compiler derives these from private fields, and programs do not name them.
UNPROMISED = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "UnwindSafe", "RefUnwindSafe"}

# Any part of rustdoc's output.
Json = Any
# An item: its crate, and its id there.
Key = tuple[str, int]


def documents() -> dict[str, Json]:
    """Rustdoc's JSON for each crate. Only rustdoc gets unstable options, so nothing is rebuilt."""
    with tempfile.TemporaryDirectory() as folder:
        rustdoc = Path(folder, "rustdoc")
        flags = "-Z unstable-options --output-format json --document-hidden-items"
        rustdoc.write_text(f'#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@" {flags} \n')
        rustdoc.chmod(0o755)
        packages = [f"--package={crate.replace('_', '-')}" for crate in CRATES]
        command = ["cargo", "doc", "--locked", "--quiet", "--no-deps", "--lib", *packages]
        subprocess.run(command, env={**os.environ, "RUSTDOC": str(rustdoc)}, check=True)
    output = Path(os.environ.get("CARGO_TARGET_DIR", "target"), "doc")
    return {crate: json.loads((output / f"{crate}.json").read_text()) for crate in CRATES}


class Api:
    """What the `meshproof` crate exports."""

    def __init__(self, released_paths: set[str]) -> None:
        self.crates = documents()
        self.released_paths = released_paths
        self.unexported: set[str] = set()
        self.defined = {
            (*summary["path"], summary["kind"]): (crate, int(number))
            for crate, document in self.crates.items()
            for number, summary in document["paths"].items()
            if summary["crate_id"] == 0
        }
        self.paths: dict[Key, list[str]] = {}
        self.export(("meshproof", self.crates["meshproof"]["root"]), "meshproof")

    def item(self, key: Key) -> Json:
        """None if it is private or hidden. A hidden item that is deprecated is still promised."""
        item = self.crates[key[0]]["index"].get(str(key[1]))
        is_hidden = item and "doc(hidden)" in json.dumps(item["attrs"]) and not item["deprecation"]
        return None if is_hidden else item

    def resolve(self, crate: str, number: int) -> Key:
        """Where an item that `crate` names is defined, if that is in one of our crates."""
        summary = self.crates[crate]["paths"].get(str(number), {"path": [], "kind": ""})
        return self.defined.get((*summary["path"], summary["kind"]), (crate, number))

    def export(self, key: Key, path: str) -> None:
        if (item := self.item(key)) is None:
            return
        self.paths.setdefault(key, []).append(path)
        for number in item["inner"].get("module", {}).get("items", []):
            if (child := self.item((key[0], number))) is None:
                continue
            if use := child["inner"].get("use"):
                name = path if use["is_glob"] else f"{path}::{use['name']}"
                self.export(self.resolve(key[0], use["id"]), name)
            else:
                self.export((key[0], number), f"{path}::{child['name']}")

    def name(self, crate: str, reference: Json) -> str:
        """A renamed type goes by its released name, for as long as that is exported."""
        key = self.resolve(crate, reference["id"])
        paths = self.paths.get(key, [])
        summary = self.crates[crate]["paths"].get(str(reference["id"]), {})
        defined = "::".join(summary.get("path", [crate, reference["path"]]))
        if not paths and defined.startswith("meshproof"):
            self.unexported.add(defined)
        released = [path for path in paths if path in self.released_paths]
        return min(released or paths or [defined]).split("::")[-1]

    def show(self, crate: str, node: Json) -> str:
        """A type, a bound or some generics, as text that leaves out whatever is empty."""
        if isinstance(node, list):
            return ", ".join(filter(None, (self.show(crate, it) for it in node)))
        if not isinstance(node, dict):
            return str(node) if node and node != "none" else ""
        if "id" in node and "path" in node:
            return self.name(crate, node) + self.show(crate, node["args"])
        forms = {"borrowed_ref": "&{}", "angle_bracketed": "<{}>", "tuple": "({})", "slice": "[{}]"}
        labelled = {"impl_trait", "dyn_trait", "array", "bounds", "output", "default", "modifier"}
        parts = []
        for key, value in node.items():
            if value is True:
                parts.append(key.removeprefix("is_"))
            elif (text := self.show(crate, value)) or key == "tuple":
                parts.append(
                    forms.get(key, f"{key}({{}})" if key in labelled else "{}").format(text)
                )
        return " ".join(parts)

    def facts(self, key: Key, path: str) -> Iterator[str]:
        crate, item = key[0], self.item(key)
        [(kind, inner)] = item["inner"].items()

        def children(numbers: list[int | None]) -> list[Json]:
            return [it for n in numbers if n is not None and (it := self.item((crate, n)))]

        def names(items: list[Json]) -> str:
            return " ".join(sorted(it["name"] for it in items))

        yield f"{path} is a {kind}"
        members: list[Json] = []
        is_open = "non_exhaustive" in json.dumps(item["attrs"])
        if kind == "function":
            inputs = self.show(crate, [type_ for _, type_ in inner["sig"]["inputs"]])
            yield f"{path} takes ({inputs}) and gives ({self.show(crate, inner['sig']['output'])})"
            yield from [f"{path} is const"] * inner["header"]["is_const"]
        elif kind == "struct_field":
            yield f"{path} has the type {self.show(crate, inner)}"
        elif kind in ("constant", "assoc_const", "type_alias"):
            yield f"{path} has the type {self.show(crate, inner['type'])}"
        elif kind in ("struct", "variant"):
            shape = next(iter(inner["kind"].values())) if isinstance(inner["kind"], dict) else []
            fields = shape if isinstance(shape, list) else shape["fields"]
            members = children(fields)
            is_partial = isinstance(shape, dict) and shape["has_stripped_fields"]
            is_stripped = len(members) < len(fields) or is_partial
            if not is_open and not is_stripped:
                yield f"{path} has only the fields ({names(members)})"
        elif kind == "enum":
            members = children(inner["variants"])
            if not is_open:
                yield f"{path} has only the variants ({names(members)})"
        elif kind == "trait":
            members = children(inner["items"])
            yield f"{path} requires only ({names([it for it in members if is_required(it)])})"
        if isinstance(inner, dict):
            for part in ("generics", "bounds"):
                if part in inner:
                    yield f"{path} has the {part} ({self.show(crate, inner[part])})"
            for block in (it["inner"]["impl"] for it in children(inner.get("impls", []))):
                if block["trait"] is None:
                    members += children(block["items"])
                elif block["blanket_impl"] is None and not block["is_negative"]:
                    known = set(self.unexported)
                    trait = self.show(crate, block["trait"])
                    self.unexported = known
                    yield from [f"{path} implements {trait}"] * (trait not in UNPROMISED)
        for member in members:
            yield from self.facts((crate, member["id"]), f"{path}::{member['name']}")


def is_required(member: Json) -> bool:
    """Whether every implementation of a trait must supply this item."""
    [(kind, inner)] = member["inner"].items()
    return not inner[{"function": "has_body", "assoc_type": "type", "assoc_const": "value"}[kind]]


def main() -> int:
    is_printing = sys.argv[1:] == ["--print"]
    released = [] if is_printing else RELEASED.read_text().splitlines()
    api = Api({line.split()[0] for line in released})
    facts = {
        it for key, paths in api.paths.items() for path in paths for it in api.facts(key, path)
    }
    if is_printing:
        print("\n".join(sorted(facts)))
        return 0
    problems = [f"no longer true: {fact}" for fact in released if fact not in facts]
    problems += [f"in a public signature, but not exported: {it}" for it in sorted(api.unexported)]
    print("\n".join(problems) or f"all {len(released)} facts of the released API hold")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
