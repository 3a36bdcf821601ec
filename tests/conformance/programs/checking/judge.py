"""Turns a boot's files into named tests, each with a list of problems."""

from .catalogue import POLICIES
from .placement import check_placement
from .verdicts import check_findings, check_misplaced_bytes, describe


def _check_workload(run, outcome):
    """Without these, a program that never ran would agree with any report."""
    program = run.program
    if outcome.status:
        yield f"the workload ended with status {outcome.status}"
        yield from outcome.log.splitlines()[-5:]
    stopped = [each for each in outcome.processes if each.comm.startswith(program.comm)]
    if len(stopped) < program.processes:
        yield f"{len(stopped)} of its processes were stopped, not {program.processes} or more"
    in_force = {mapping.policy for process in stopped for mapping in process.mappings
                if mapping.bytes_by_node}
    if not in_force:
        yield "numa_maps shows no memory"
    inherited = None if program.replaces_policy else POLICIES[run.policy][1]
    for policy in filter(None, [inherited, program.own_policy]):
        if policy not in in_force:
            yield f"numa_maps shows no memory under {policy}"


def check_run(run, outcome):
    if not outcome:
        return ["it did not run"]
    return [*_check_workload(run, outcome), *check_findings(run.program, outcome),
            *check_placement(outcome), *check_misplaced_bytes(outcome)]


def check_whole_report(report, hooks, outcomes):
    for name, expected in [("hooks", hooks), ("lost_events", 0), ("divergences", 0),
                           ("complete", True)]:
        if report[name] != expected:
            yield f"{name} is {report[name]}, not {expected}"
    yield from report["divergence_notes"]
    claimed = {id(finding) for outcome in outcomes for finding in outcome.findings}
    for finding in report["findings"]:
        if id(finding) not in claimed and finding["verdict"] in ("violation", "unknown"):
            yield f"outside every run: {describe(finding)}"
