"""Holds the report's findings against what the program is known to do, and against numa_maps."""

from .entries import bytes_by_node, in_kib, overlaps, policy_nodes
from .placement import stretches


def describe(finding):
    return (f"{finding['verdict']} {finding['cause']} in {finding['comm']}[{finding['pid']}] at "
            f"{finding.get('start')} {finding['path'] or finding['kind']}, "
            f"{in_kib(bytes_by_node([finding]))}, policy {finding['policy']}: {finding['message']}")


def _is_bystander(finding):
    """The numa stressor moves all its pages, also page cache that an earlier run filled."""
    return finding["cause"] == "moved-by-call" and finding["kind"] == "private file" and \
        finding["actor"]["comm"] == "stress-ng-numa"


def check_findings(program, outcome):
    for finding in outcome.findings:
        if finding["cause"] == "unexplained" or finding["verdict"] == "unknown":
            yield describe(finding)
        elif finding["verdict"] == "violation":
            if finding["cause"] not in program.misplaces and not _is_bystander(finding):
                yield f"not a mistake of this program: {describe(finding)}"
            elif policy_nodes(finding["policy"]) & set(bytes_by_node([finding])):
                yield f"the policy allows this node: {describe(finding)}"


def _bytes_outside(policy, sizes):
    return sum(size for node, size in sizes.items() if node not in policy_nodes(policy))


def _check_stretch(stretch, violations):
    resident = stretch.resident()
    misplaced = sum(region["misplaced_bytes"] for region in stretch.regions)
    policies = {region["policy"] for region in stretch.regions} - {None, "default"}
    for mapping in stretch.mappings:
        if mapping.bytes_by_node and policies and mapping.policy not in policies:
            yield f"numa_maps has the policy {mapping.policy}, the report {', '.join(policies)}"
    # No violation may be false: numa_maps must have that much on the nodes that it names.
    blamed_nodes = bytes_by_node(each for each in violations if overlaps(each, stretch))
    if misplaced > sum(resident[node] for node in blamed_nodes):
        yield f"{misplaced} bytes are said to be misplaced, but numa_maps has {in_kib(resident)}"
    # Nor may one be missed where the answer is plain: anonymous memory that mbind() has bound.
    if stretch.regions and all(region["kind"] == "anonymous" and
                               (region["policy"] or "").startswith("bind")
                               for region in stretch.regions):
        outside = sum(_bytes_outside(each.policy, each.bytes_by_node) for each in stretch.mappings)
        if misplaced != outside:
            yield f"numa_maps has {outside} bytes outside the bound nodes, the report {misplaced}"


def check_misplaced_bytes(outcome):
    for process in outcome.processes:
        violations = [finding for finding in outcome.findings
                      if finding["pid"] == process.pid and finding["verdict"] == "violation"]
        for stretch in stretches(process, outcome.regions):
            for problem in _check_stretch(stretch, violations):
                yield f"{stretch.describe(process)}: {problem}"
