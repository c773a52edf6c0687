"""Write the made-up network Vestmark, with its requests and nominations.

Nothing in them is real: the places, shippers, pipes, bids and priors are invented.
"""

import math
import random
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTE = "<!-- Made up, in GasLib's format. Written by scripts/make_examples.py. -->"
FLOW = "1000m_cube_per_hour"
GAS = [
    ("gasTemperature", "Celsius", 10),
    ("calorificValue", "MJ_per_m_cube", 40.0),
    ("normDensity", "kg_per_m_cube", 0.78),
    ("molarMass", "kg_per_kmol", 17.5),
    ("pseudocriticalPressure", "bar", 46.2),
    ("pseudocriticalTemperature", "K", 198),
]
# Name: position in km, limit, and the junction that it feeds.
ENTRIES = {
    "border": ((0, 300), 900, "north1"),
    "lng": ((35, 15), 420, "coast3"),
    "storage": ((275, 270), 260, "east3"),
}
# Name, where it starts, diameter in mm, pressure bounds in bar, and its junctions' positions.
LINES = [
    ("north", None, 900, (45, 70), [(22, 283), (55, 272), (84, 250), (108, 222)]),
    ("centre", "north4", 800, (40, 70), [(114, 214), (128, 184), (140, 150), (146, 116)]),
    ("east", "centre2", 600, (40, 70), [(170, 196), (212, 220), (250, 248)]),
    ("coast", "centre4", 700, (40, 70), [(112, 88), (82, 62), (54, 34)]),
    ("hill", "north2", 400, (40, 70), [(48, 236), (34, 204), (30, 168)]),
    ("valley", "centre3", 450, (40, 70), [(180, 140), (218, 128), (252, 136), (284, 118)]),
    ("metro", "centre4", 550, (25, 45), [(151, 108), (166, 82), (188, 60), (214, 44)]),
]
# Each exit: name, junction, kind of customer, winter demand.
EXITS = """Aldby north1 city 22; Birkmoor north2 industry 30; Corrin north3 power 120;
Dunhollow north3 city 18; Eskwick north4 city 26; Fellgate hill1 city 16; Garsund hill2 industry 34;
Highmere hill3 city 24; Ironcleft hill3 industry 40; Jorvale centre2 city 35;
Kestrel centre2 industry 45; Lindholt centre3 power 140; Marrow centre3 city 20;
Norrby east1 city 28; Oxmead east2 industry 50; Pellam east2 city 14; Quarrend east3 city 12;
Ravnsey valley1 city 30; Stennick valley2 industry 42; Thornvik valley3 city 26;
Ulmark valley4 power 75; Varden valley4 city 15; Wexholm coast1 city 32; Yarne coast2 power 130;
Zeltham coast3 industry 48; Ambry metro2 city 70; Brisk metro2 industry 36; Calder metro3 city 85;
Dovrin metro3 power 90; Elmsund metro4 city 55; Farrow metro4 industry 28; Gullnes coast2 city 17"""
PRIORS = {
    "city": {24: 0.25, 28: 0.3, 32: 0.05, 38: 0.05, 52: 0.25, 64: 0.1},
    "industry": {16: 0.15, 20: 0.25, 25: 0.3, 30: 0.2, 38: 0.1},
    "power": {18: 0.1, 26: 0.25, 34: 0.3, 42: 0.1, 58: 0.15, 72: 0.1},
}
PREMIUMS = {
    "year": {0: 0.2, 1: 0.3, 2: 0.25, 4: 0.15, 7: 0.1},
    "winter": {0: 0.15, 3: 0.25, 6: 0.25, 12: 0.2, 20: 0.15},
    "summer": {0: 0.5, 1: 0.3, 2: 0.2},
}
LARGE_EXIT = 55
exits = [(n, j, kind, int(q)) for n, j, kind, q in map(str.split, EXITS.split(";"))]


def element(tag, attributes, quantities):
    head = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    body = "".join(f'      <{name} unit="{unit}" value="{v}"/>\n' for name, unit, v in quantities)
    return f"    <{tag} {head}>\n{body}    </{tag}>\n"


def network(loops=()):
    chance, places, bounds, nodes, arcs = random.Random(4), {}, {}, [], []

    def node(tag, name, place, pressures, more=()):
        places[name], bounds[name] = place, pressures
        limits = [("pressureMin", "bar", pressures[0]), ("pressureMax", "bar", pressures[1])]
        attributes = {"id": name, "x": round(place[0], 1), "y": round(place[1], 1)}
        nodes.append(element(tag, attributes, [("height", "m", 0), *limits, *more]))

    def flows(least, most):
        return [("flowMin", FLOW, least), ("flowMax", FLOW, most)]

    def pipe(tail, head, diameter, two_way):
        km = round(1.1 * math.dist(places[tail], places[head]), 1)
        size = [("length", "km", km), ("diameter", "mm", diameter), ("roughness", "mm", 0.012)]
        ends = {"id": f"{tail}-{head}", "from": tail, "to": head}
        arcs.append(element("pipe", ends, flows(-2000 * two_way, 2000) + size))

    stations = {
        "centre1": ("compressorStation", "compressor", 620),
        "metro1": ("controlValve", "city-gate", 300),
    }
    for line, before, diameter, pressures, points in LINES:
        for k, point in enumerate(points, 1):
            node("innode", name := f"{line}{k}", point, pressures)
            if name in stations:
                tag, title, most = stations[name]
                arcs.append(element(tag, {"id": title, "from": before, "to": name}, flows(0, most)))
            elif before:
                pipe(before, name, diameter, two_way=True)
            before = name
    for name, (place, limit, junction) in ENTRIES.items():
        node("source", name, place, (45, 70), flows(0, limit) + GAS)
        pipe(name, junction, 900 if name == "border" else 600, two_way=False)
    for name, junction, _, demand in exits:
        turns = [chance.uniform(0, math.tau) for _ in range(12)]
        x, y = places[junction]
        spots = [(x + 15 * math.cos(turn), y + 15 * math.sin(turn)) for turn in turns]
        others = [place for other, place in places.items() if other != junction]
        spot = max(spots, key=lambda spot: min(math.dist(spot, place) for place in others))
        low, high = bounds[junction]
        node("sink", name, spot, (low - 5, high), flows(0, 2 * demand))
        pipe(junction, name, 500 if demand > 60 else 350, two_way=False)
    for tail, head in loops:
        pipe(tail, head, 300, two_way=True)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{NOTE}\n'
        '<network xmlns="http://gaslib.zib.de/Gas" '
        'xmlns:framework="http://gaslib.zib.de/Framework">\n'
        f"  <framework:nodes>\n{''.join(nodes)}  </framework:nodes>\n"
        f"  <framework:connections>\n{''.join(arcs)}  </framework:connections>\n</network>\n"
    )


def sources(junction):
    return ["border"] if junction.startswith(("north", "hill")) else ["border", "lng", "storage"]


def requests(valley_scale):
    chance, rows = random.Random(11), ["bidder,source,sink,demand,bid,prior"]
    for name, junction, kind, demand in exits:
        options = sources(junction)
        chosen = ["border", chance.choice(options[1:])] if options[1:] and demand > 40 else []
        chosen = chosen or chance.choices(options, [3, 2, 1][: len(options)])
        scale = valley_scale if junction.startswith("valley") else 1
        for source in chosen:
            (bid,) = chance.choices(list(PRIORS[kind]), list(PRIORS[kind].values()))
            quantity = round(1.25 * scale * demand / len(chosen))
            rows.append(f"{name}/{source},{source},{name},{quantity},{bid},{kind}")
    return "\n".join(rows) + "\n"


def gas_year():
    """Prices are per day. Winter and the outage are dear, and the longer term gets a discount."""
    chance, rows = random.Random(7), ["bidder,shipper,source,sink,demand,bid,start,end"]
    quarters = [("2027-10", "2027-12"), ("2028-01", "2028-03"), ("2028-04", "2028-06")]
    products = [("year", "2027-10", "2028-09", 7, 22)]
    products += [
        (f"Q{k}", *q, 4, bid) for k, q, bid in zip((4, 1, 2), quarters, (27, 34, 16), strict=True)
    ]
    months = {
        "Dec": ("2027-12", 36),
        "Jan": ("2028-01", 46),
        "Feb": ("2028-02", 40),
        "Jul": ("2028-07", 24),
    }
    products += [(name, month, month, 3, bid) for name, (month, bid) in months.items()]
    south = [
        row for row in exits if row[1].startswith(("centre", "metro", "coast")) and row[3] > 30
    ]
    for product, start, end, count, usual in products:
        for name, _, _, demand in chance.sample(south, count):
            shipper = chance.choice(["Alder", "Birch", "Cedar", "Damson", "Elm"])
            quantity, bid = (
                round(demand * chance.uniform(0.5, 0.9)),
                round(usual * chance.uniform(0.7, 1.3)),
            )
            rows.append(f"{name} {product},{shipper},border,{name},{quantity},{bid},{start},{end}")
    return "\n".join(rows) + "\n"


def entry_exit():
    """An entry is bid for as three lots. Power stations are no use at part load."""
    chance, rows = random.Random(5), ["bidder,source,sink,demand,minimum,bid,prior"]

    def add(name, source, sink, demand, kind):
        (bid,) = chance.choices(list(PRIORS[kind]), list(PRIORS[kind].values()))
        least = round(0.6 * demand) if kind == "power" else ""
        rows.append(f"{name},{source},{sink},{demand},{least},{bid},{kind}")

    for name, (_, limit, _) in ENTRIES.items():
        for lot in (1, 2, 3):
            add(f"{name} {lot}", name, "*", round(limit * chance.uniform(0.3, 0.5)), "industry")
    for name, _, kind, demand in exits:
        add(name, "*", name, demand, kind)
    return "\n".join(rows) + "\n"


def tariff_year():
    """Premiums per day for entry and exit capacity. Winter is dear, and has the most requests."""
    chance, rows = random.Random(13), ["bidder,shipper,source,sink,demand,bid,prior,start,end"]
    points = [(name, "*", limit) for name, (_, limit, _) in ENTRIES.items()]
    points += [("*", name, 2.2 * demand) for name, _, _, demand in exits if demand >= LARGE_EXIT]
    terms = [
        ("year", "2027-10", "2028-09", "year", 2, 0.3),
        ("Q4", "2027-10", "2027-12", "winter", 1, 0.25),
        ("Q1", "2028-01", "2028-03", "winter", 1, 0.3),
        ("Jan", "2028-01", "2028-01", "winter", 1, 0.2),
        ("Q3", "2028-07", "2028-09", "summer", 1, 0.15),
    ]
    for source, sink, size in points:
        for term, start, end, prior, count, part in terms:
            for shipper in chance.sample(["Alder", "Birch", "Cedar", "Damson", "Elm"], count):
                (bid,) = chance.choices(list(PREMIUMS[prior]), list(PREMIUMS[prior].values()))
                name = f"{(source + sink).strip('*')} {term} {shipper}"
                demand = round(size * part * chance.uniform(0.7, 1.3))
                rows.append(
                    f"{name},{shipper},{source},{sink},{demand},{bid},{prior},{start},{end}"
                )
    return "\n".join(rows) + "\n"


def technical_capacity():
    """As a forecast: each point that is bid for is offered up to its own limit, all year."""
    rows = ["source,sink,quantity,start,end"]
    rows += [f"{name},*,{limit},2027-10,2028-09" for name, (_, limit, _) in ENTRIES.items()]
    rows += [f"*,{name},{2 * q},2027-10,2028-09" for name, _, _, q in exits if q >= LARGE_EXIT]
    return "\n".join(rows) + "\n"


def price_list():
    """As an operator might publish it."""
    rows = ["Point,Direction,Yearly price (EUR/(1000 m³/h)/year)"]
    rows += [f"{name},entry,{2190 if name == 'storage' else 3650}" for name in ENTRIES]
    rows += [f"{name},exit,{2920 if kind == 'power' else 3285}" for name, _, kind, _ in exits]
    return "\n".join(rows) + "\n"


def past_bids():
    """Sixty of each kind of customer, scattered about the values of its prior."""
    chance, rows = random.Random(3), ["kind,bid"]
    for kind, prior in PRIORS.items():
        for value in chance.choices(list(prior), list(prior.values()), k=60):
            rows.append(f"{kind},{value * chance.lognormvariate(0, 0.05):.0f}")
    return "\n".join(rows) + "\n"


def nominations():
    chance, days = random.Random(2), []
    for day, cold in enumerate([0.62, 0.7, 0.78, 0.8, 0.74, 0.6, 0.55], 1):
        taken = {name: round(q * cold * chance.uniform(0.85, 1.15), 1) for name, _, _, q in exits}
        total = sum(taken.values())
        given = {"lng": round(0.28 * total, 1), "storage": round(0.14 * total, 1)}
        given["border"] = round(total - sum(given.values()), 1)
        rows = "".join(
            f'    <node id="{name}" type="{kind}">'
            f'<flow bound="both" unit="{FLOW}" value="{q}"/></node>\n'
            for kind, side in (("entry", given), ("exit", taken))
            for name, q in side.items()
        )
        days.append(f'  <scenario id="day-{day}">\n{rows}  </scenario>\n')
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{NOTE}\n'
        f'<boundaryValue xmlns="http://gaslib.zib.de/Gas">\n{"".join(days)}</boundaryValue>\n'
    )


if __name__ == "__main__":
    priors = [f"{name},{v},{p}\n" for name, prior in PRIORS.items() for v, p in prior.items()]
    premiums = [f"{name},{v},{p}\n" for name, prior in PREMIUMS.items() for v, p in prior.items()]
    for path, text in {
        "networks/vestmark.net": network(),
        "networks/vestmark-ring.net": network([("hill3", "coast2"), ("east2", "valley2")]),
        "networks/vestmark-week.scn": nominations(),
        "scenarios/tables/vestmark-priors.csv": "prior,value,probability\n" + "".join(priors),
        "scenarios/tables/past-bids.csv": past_bids(),
        "scenarios/tables/winter-requests.csv": requests(0.8),
        "scenarios/tables/year-requests.csv": gas_year(),
        "scenarios/tables/entry-exit-requests.csv": entry_exit(),
        "scenarios/tables/tariff-requests.csv": tariff_year(),
        "scenarios/tables/tariff-forecast.csv": technical_capacity(),
        "scenarios/tables/tariff-prices.csv": price_list(),
        "scenarios/tables/tariff-priors.csv": "prior,value,probability\n" + "".join(premiums),
        "scenarios/tables/valley-requests.csv": requests(1.2),
    }.items():
        (ROOT / path).write_text(text, encoding="utf-8", newline="\n")
