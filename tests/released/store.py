"""Write one file of each kind and format with whichever edgeplace is installed.

Run it with a release to keep that release's files: `python store.py 0.2.0`.
"""

import json
import sys
from contextlib import chdir
from pathlib import Path

import edgeplace

FORMATS = ("toml", "json", "csv", "xlsx", "mat", "npz")


def store():
    names = ["Ann", "Bo", "Émile"]
    problems = {
        "cell": edgeplace.generate(3, seed=2, name=names, edge_capacity=2e9),
        "deadlines": edgeplace.generate(3, seed=2, deadline=[9, "none", 12], edge_capacity=2e9),
        "network": edgeplace.generate(3, seed=2, access_points=2, services=2, edge_capacity=1e9),
    }
    expected = {}
    for name, problem in problems.items():
        result, certificate = edgeplace.certify(problem)
        edgeplace.save(certificate, f"{name}-certificate.json")
        for ending in FORMATS:
            edgeplace.save(problem, f"{name}.{ending}")
            if ending != "toml":
                edgeplace.save(result, f"{name}-result.{ending}")
        expected[name] = {"cost": result.cost, "problem": problem.to_dict()}
    edgeplace.label("cells.npz", users=3, count=2, workers=1)
    edgeplace.label("networks.npz", users=3, count=2, access_points=2, deadline=30, workers=1)
    Path("expected.json").write_text(json.dumps(expected))


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with chdir(sys.argv[1]):
        store()
