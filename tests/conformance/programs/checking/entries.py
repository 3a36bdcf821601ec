"""Reads the fields that the report's regions and findings have in common."""

from collections import Counter


def span(entry):
    return int(entry.get("start") or "0", 16), int(entry.get("end") or "0", 16)


def overlaps(entry, mapping):
    start, end = span(entry)
    return start < mapping.end and mapping.start < end


def bytes_by_node(entries):
    total = Counter()
    for entry in entries:
        total.update({int(node): size for node, size in entry["bytes_by_node"].items()})
    return total


def policy_nodes(policy):
    """`bind=static:0,2-3` gives {0, 2, 3}."""
    nodes = set()
    for part in filter(None, policy.partition(":")[2].split(",")):
        first, _, last = part.partition("-")
        nodes.update(range(int(first), int(last or first) + 1))
    return nodes


def in_kib(sizes):
    return " ".join(f"N{node}={size // 1024}K" for node, size in sorted(sizes.items())) or "nothing"
