"""certificate.json: the proof of a result with discrete choices. docs/proof.md has its keys."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.constraints.certificate import Certificate, Decision, Node, Prices, Witness
from flowauction.constraints.constraint import Kind, Question
from flowauction.formats.reading.files import Inputs
from flowauction.formats.stored_files import Json, intact, read_versioned, to_json

FILE = "certificate.json"
FORMAT = "flowauction certificate"
FORMAT_VERSION = 1
_KINDS = {"minimum": Kind.MINIMUMS, "load": Kind.LESSER_LOADS}
_KIND_NAMES = {kind: name for name, kind in _KINDS.items()}


def certificate_bytes(certificate: Certificate, flow: Floats) -> bytes:
    """The file for the certificate of an allocation. Others are stated as they differ from it."""
    limit_numbers: dict[Hashable, int] = {}
    nodes = [_node_to_json(node, limit_numbers) for node in certificate.nodes]
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "limits": list(limit_numbers),
        "nodes": nodes,
        "flow": flow,
        "allocations": [_witness_to_json(witness, flow) for witness in certificate.witnesses],
    }
    return (to_json(document) + "\n").encode()


def read_certificate(path: Path, requests: int, inputs: Inputs) -> Certificate:
    """Read the certificate of a result with so many requests. Nothing in it is tested yet."""
    stored = read_versioned(path, FORMAT, FORMAT_VERSION, inputs)
    with intact(path):
        keys = [_hashable(key) for key in stored["limits"]]
        flow = np.array(stored["flow"], dtype=float)
        if flow.shape != (requests,):
            raise ValueError("it is not the certificate of this result")
        return Certificate(
            nodes=[_node(node, keys) for node in stored["nodes"]],
            witnesses=[_witness(witness, flow) for witness in stored["allocations"]],
        )


def _node_to_json(node: Node, limit_numbers: dict[Hashable, int]) -> Json:
    stated: Json = {"parent": node.parent}
    if decision := node.decision:
        stated["choice"] = _KIND_NAMES[decision.question.kind], decision.question.number
        stated["answer"] = decision.answer
        stated["stand_ins"] = list(decision.stand_ins.items())
    stated["bounds"] = [_prices_to_json(prices, limit_numbers) for prices in node.bounds]
    if node.no_room:
        stated["no_room"] = _prices_to_json(node.no_room, limit_numbers)
    return stated


def _node(stated: Json, keys: list[Hashable]) -> Node:
    decision = None
    if "choice" in stated:
        kind, number = stated["choice"]
        stand_ins = {int(load): int(its_sum) for load, its_sum in stated["stand_ins"]}
        decision = Decision(Question(_KINDS[kind], int(number)), int(stated["answer"]), stand_ins)
    return Node(
        parent=int(stated["parent"]),
        decision=decision,
        bounds=[_prices(prices, keys) for prices in stated["bounds"]],
        no_room=_prices(stated["no_room"], keys) if "no_room" in stated else None,
    )


def _prices_to_json(prices: Prices, limit_numbers: dict[Hashable, int]) -> Json:
    """A lazy row's key is long, so it is listed once and then goes by its number."""
    numbers = [limit_numbers.setdefault(key, len(limit_numbers)) for key in prices.multipliers]
    return {
        "rows": list(zip(prices.rows.tolist(), prices.price.tolist(), strict=True)),
        "limits": list(zip(numbers, prices.multipliers.values(), strict=True)),
    }


def _prices(stated: Json, keys: list[Hashable]) -> Prices:
    return Prices(
        rows=np.array([row for row, _ in stated["rows"]], dtype=np.int64),
        price=np.array([float(price) for _, price in stated["rows"]]),
        multipliers={keys[number]: float(price) for number, price in stated["limits"]},
    )


def _witness_to_json(witness: Witness, flow: Floats) -> Json:
    changed = np.flatnonzero(witness.flow != flow)
    changes = list(zip(changed.tolist(), witness.flow[changed].tolist(), strict=True))
    if witness.request is None:
        return {"changes": changes}
    return {"request": witness.request, "budget": witness.budget, "changes": changes}


def _witness(stated: Json, flow: Floats) -> Witness:
    its_flow = flow.copy()
    for request, changed_flow in stated["changes"]:
        its_flow[int(request)] = float(changed_flow)
    if "request" not in stated:
        return Witness(its_flow)
    return Witness(its_flow, request=int(stated["request"]), budget=float(stated["budget"]))


def _hashable(key: Any) -> Hashable:
    """A key with its tuples back, which JSON has turned into lists."""
    return tuple(map(_hashable, key)) if isinstance(key, list) else key
