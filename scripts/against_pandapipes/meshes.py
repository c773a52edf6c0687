"""Search steady states for GasLib's own nominations on meshes, and simulate them in pandapipes.

    python scripts/against_pandapipes/meshes.py [NUMBER ...]

Exits 1 if a pressure differs by more than 0.2 bar. It needs PANDAPIPES_PYTHON, and each
GasLib-NUMBER.net and .scn in GASLIB_DIR.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import flowauction as fa
from flowauction.gas.delivery import deliver
from flowauction.gas.nominated_flows import quantities


def difference(path):
    network, day = fa.load_network(path), fa.load_nominations(path.with_suffix(".scn"))[0]
    (entries, exits), began = quantities(network, day), time.perf_counter()
    scale = sum(exits.values()) / sum(entries.values())
    supply = {n: scale * q for n, q in entries.items()} | {n: -q for n, q in exits.items()}
    state, seconds = deliver(network, supply, day.pressures), time.perf_counter() - began
    job = {
        "network": str(path),
        "pressure": state.nodes["pressure"].to_dict(),
        "arcs": state.arcs.T.to_dict("list"),
        "supply": {name: state.part * flow for name, flow in supply.items()},
    }
    python, script = (
        os.environ.get("PANDAPIPES_PYTHON", sys.executable),
        Path(__file__).with_name("simulate_meshes.py"),
    )
    (bar,) = json.loads(
        subprocess.check_output([python, script], input=json.dumps([job]), text=True)
    )
    print(f"| {path.stem} | {state.part:.1%} | {seconds:.1f} s | {bar:.2f} bar |")
    return bar


if __name__ == "__main__":
    folder = Path(os.environ.get("GASLIB_DIR", "networks/gaslib"))
    sys.exit(
        max(difference(folder / f"GasLib-{n}.net") for n in sys.argv[1:] or (11, 24, 40)) > 0.2
    )
