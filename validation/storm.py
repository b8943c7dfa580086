#!/usr/bin/env python3
"""Solves a model from `meshproof probability --export` with Storm, and prints one JSON line.

    storm.py MODEL.drn

Needs stormpy, from PyPI.
"""

import json
import sys

import stormpy  # type: ignore[import-untyped,import-not-found,unused-ignore]


def solve(path: str) -> dict[str, object]:
    model = stormpy.build_model_from_drn(path)
    environment = stormpy.Environment()
    environment.solver().min_max().precision = stormpy.Rational("1/1000000000000")

    def bounds(operator: str, goal: str) -> dict[str, float]:
        found = {}
        for end in ("min", "max"):
            formula = stormpy.parse_properties(f'{operator}{end}=? [F "{goal}"]')[0]
            result = stormpy.model_checking(model, formula, environment=environment)
            found[end] = float(result[model.initial_states[0]])
        return found

    return {
        **bounds("P", "holds"),
        "control_transmissions": bounds('R{"control"}', "ended"),
        "request_transmissions": bounds('R{"requests"}', "ended"),
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(json.dumps(solve(sys.argv[1])))
