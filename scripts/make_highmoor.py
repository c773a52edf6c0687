"""Write the made-up network Highmoor: a hilly tree with every element that limits pressure.

Nothing in it is real. Gas from the shore climbs to a compressor, and meets gas from a cavern on
the moor. A control valve feeds the dale, and a meter with a fixed loss the quarry's line.
"""

import math

from make_examples import FLOW, GAS, ROOT, element

NOTE = "<!-- Made up, in GasLib's format. Written by scripts/make_highmoor.py. -->"
MOST = 5000  # a flow bound that never binds
ENTRIES = {"shore": 700, "cavern": 400}
# Each node: name, x and y in km, height in m, and pressure bounds in bar. Exits have a capital.
NODES = """shore 0 20 0 45 70; low1 24 32 30 40 70; low2 62 44 140 40 70; low3 98 62 310 40 70;
moor1 104 68 320 40 75; moor2 132 92 560 40 75; moor3 172 104 780 40 75; moor4 210 96 690 40 75;
moor5 246 78 520 40 75; cavern 268 62 430 45 72; fen1 52 8 10 35 70; fell1 164 138 860 35 75;
gate 146 58 400 35 75; dale1 151 52 390 20 45; dale2 168 26 210 20 45; dale3 198 8 90 20 45;
meter 222 124 720 35 75; quarry1 227 130 720 30 75;
Saltby 14 50 20 35 70; Fenwick 84 0 5 35 70; Reedham 34 0 0 35 70; Underhill 78 78 280 38 70;
Windle 116 112 610 35 75; Cairnhead 144 160 900 35 75; Tarnside 190 152 830 35 75;
Beckfoot 146 10 170 18 45; Millgarth 222 18 60 18 45; Slatepit 256 146 810 32 75;
Eastcote 258 102 480 40 75"""
# Each pipe: its ends, and its diameter in mm.
TRUNK = """low1 low2 700; low2 low3 600; moor1 moor2 600; moor2 moor3 500; moor2 moor3 350;
moor3 moor4 500; moor4 moor5 500"""
BRANCHES = """shore low1 700; cavern moor5 500; low1 fen1 350; moor3 fell1 350; moor2 gate 400;
dale1 dale2 400; dale2 dale3 350; moor4 meter 350; low1 Saltby 250; fen1 Fenwick 300;
fen1 Reedham 250; low3 Underhill 300; moor2 Windle 300; fell1 Cairnhead 250; fell1 Tarnside 300;
dale2 Beckfoot 300; dale3 Millgarth 300; quarry1 Slatepit 300; moor5 Eastcote 300"""
RATINGS = {"low1-fen1": 64}
# Each station: its kind, its ends, and its limits in bar.
STATIONS = {
    "compressor": (
        "compressorStation",
        ("low3", "moor1"),
        {"pressureLossIn": 0.8, "pressureLossOut": 0.5, "pressureInMin": 43, "pressureOutMax": 73},
    ),
    "dale-gate": (
        "controlValve",
        ("gate", "dale1"),
        {
            "pressureDifferentialMin": 2,
            "pressureDifferentialMax": 60,
            "pressureInMin": 37,
            "pressureOutMax": 43,
            "pressureLossIn": 0.6,
            "pressureLossOut": 0.4,
        },
    ),
    "quarry-meter": ("resistor", ("meter", "quarry1"), {"pressureLoss": 1.5}),
}


def rows(text):
    return [row.split() for row in text.split(";")]


def flows(least, most):
    return [("flowMin", FLOW, least), ("flowMax", FLOW, most)]


def bars(**pressures):
    return [(name, "bar", value) for name, value in pressures.items()]


def network():
    places, nodes, arcs = {}, [], {}
    for name, x, y, height, low, high in rows(NODES):
        places[name] = (int(x), int(y))
        tag, more = ("sink", flows(0, MOST)) if name.istitle() else ("innode", [])
        if name in ENTRIES:
            tag, more = "source", flows(0, ENTRIES[name]) + GAS
        quantities = [("height", "m", height), *bars(pressureMin=low, pressureMax=high), *more]
        nodes.append(element(tag, {"id": name, "x": x, "y": y}, quantities))
    for pipes, least in ((TRUNK, -MOST), (BRANCHES, 0)):
        for tail, head, diameter in rows(pipes):
            name = f"{tail}-{head}"
            name += "-loop" if name in arcs else ""
            km = round(1.1 * math.dist(places[tail], places[head]), 1)
            size = [("length", "km", km), ("diameter", "mm", diameter), ("roughness", "mm", 0.02)]
            rating = bars(pressureMax=RATINGS[name]) if name in RATINGS else []
            ends = {"id": name, "from": tail, "to": head}
            arcs[name] = element("pipe", ends, flows(least, MOST) + size + rating)
    for name, (tag, (tail, head), limits) in STATIONS.items():
        bypass = {} if tag == "resistor" else {"internalBypassRequired": 0}
        ends = {"id": name, "from": tail, "to": head}
        arcs[name] = element(tag, ends | bypass, flows(0, MOST) + bars(**limits))
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{NOTE}\n'
        '<network xmlns="http://gaslib.zib.de/Gas" '
        'xmlns:framework="http://gaslib.zib.de/Framework">\n'
        f"  <framework:nodes>\n{''.join(nodes)}  </framework:nodes>\n"
        f"  <framework:connections>\n{''.join(arcs.values())}  </framework:connections>\n"
        "</network>\n"
    )


if __name__ == "__main__":
    (ROOT / "networks/highmoor.net").write_text(network(), encoding="utf-8", newline="\n")
