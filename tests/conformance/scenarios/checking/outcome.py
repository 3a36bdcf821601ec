"""What one scenario said about itself, and the part of the report that concerns it."""

import json
from collections import Counter
from dataclasses import dataclass, replace


def by_node(*entries):
    """Sums the bytes_by_node of these report entries."""
    total = Counter()
    for entry in entries:
        total.update({int(node): size for node, size in entry["bytes_by_node"].items()})
    return dict(sorted((+total).items()))


def span(entry):
    return int(entry.get("start") or "0", 16), int(entry.get("end") or "0", 16)


@dataclass
class Range:
    label: str
    pid: int
    start: int
    end: int
    state: str
    truth: dict

    def overlaps(self, entry):
        start, end = span(entry)
        return entry["pid"] == self.pid and start < self.end and self.start < end

    def contains(self, entry):
        start, end = span(entry)
        return self.start <= start and end <= self.end


class Outcome:
    def __init__(self):
        self.status = None
        self.lacking = None  # the feature for want of which it did not run
        self.output = []
        self.tasks = {}
        self.ranges = {}
        self.numbers = {}
        self.pids = set()
        self.report = None  # the whole report; None when nothing was traced
        self.text_report = ""

    def add_line(self, line):
        if not line.startswith('{"fact"'):
            self.output.append(line)
            return
        fact = json.loads(line)
        label = fact["label"]
        self.pids.add(fact["pid"])
        if fact["fact"] == "task":
            self.tasks.setdefault(label, fact)
        elif fact["fact"] == "number":
            self.numbers[label] = fact["value"]
        else:
            self.ranges[label] = Range(label, fact["pid"], *span(fact), fact["state"],
                                       by_node(fact))

    def area(self, where):
        """The range with this label, or the one that adjacent ranges with these labels make."""
        parts = [self.ranges[label] for label in where.split("+")]
        truth = by_node(*({"bytes_by_node": part.truth} for part in parts))
        return replace(parts[0], label=where, end=parts[-1].end, truth=truth)

    def own(self, section):
        """The entries of a section of the report that are about this scenario's processes."""
        return [entry for entry in self.report[section] if entry["pid"] in self.pids]


def read_outcomes(log):
    """Splits the driver's output, which has `begin NAME` and `end STATUS` around each scenario."""
    outcomes = {}
    current = Outcome()
    for line in log.splitlines():
        word, _, rest = line.partition(" ")
        if word == "begin":
            current = outcomes[rest.split()[0]] = Outcome()
        elif word == "lacks":
            current.lacking = rest
        elif word == "end":
            current.status = int(rest)
        else:
            current.add_line(line)
    return outcomes
