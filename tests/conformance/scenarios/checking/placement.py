"""Checks where pages are: the kernel against the scenario, and the report against the kernel."""

from .outcome import by_node
from .scenario import Spread


def _fits(expected, truth):
    if not isinstance(expected, Spread):
        return truth == expected
    nodes_fit = set(truth) == expected.nodes if expected.on_each else set(truth) <= expected.nodes
    return nodes_fit and sum(truth.values()) == expected.size


def check_workload(scenario, outcome):
    """A problem here is not numatrace's: the workload did not do what the scenario says."""
    if outcome.status != 0:
        yield f"the workload ended with status {outcome.status}: {' / '.join(outcome.output[-5:])}"
    elif set(outcome.ranges) != set(scenario.ranges):
        yield f"the workload reported {sorted(outcome.ranges)}, not {sorted(scenario.ranges)}"
    else:
        for label, expected in scenario.ranges.items():
            truth = outcome.ranges[label].truth
            if not _fits(expected, truth):
                yield f"{label}: the kernel placed {truth}, the scenario expects {expected}"


def check_regions(outcome):
    for area in outcome.ranges.values():
        # A reused pid has two processes' regions, and only one of them has pages in the range.
        regions = [region for region in outcome.report["regions"] if area.overlaps(region)
                   and area.state in (region["state"], "either") and by_node(region)]
        for region in regions:
            if not area.contains(region):
                yield (f"{area.label}: the region {region['start']}-{region['end']} reaches "
                       f"beyond {area.start:#x}-{area.end:#x}")
        if by_node(*regions) != area.truth:
            yield (f"{area.label} ({area.state}, pid {area.pid}, {area.start:#x}): the report has "
                   f"{by_node(*regions)}, move_pages {area.truth}")


def check_files(scenario, outcome, excused):
    for path, expected in scenario.files.items():
        files = [each for each in outcome.report["files"] if each["path"] == path]
        if by_node(*files) != expected and (files or not excused):
            yield f"{path}: the report has {by_node(*files)}, not {expected}"
