"""Turns a batch's results into named tests, each with a list of problems."""

from . import findings, placement
from .batch import UNTRACED


def _check_scenario(scenario, outcome, hooks):
    if not outcome:
        return ["it did not start"]
    problems = list(placement.check_workload(scenario, outcome))
    if problems or hooks == UNTRACED:
        return problems
    excused = scenario.beyond_tracepoints and hooks == "tracepoint" and bool(outcome.report["gaps"])
    problems += placement.check_regions(outcome)
    problems += placement.check_files(scenario, outcome, excused)
    problems += findings.check_findings(scenario, outcome, excused)
    for check in [] if excused else scenario.checks:
        problems += check(outcome)
    return problems


def _check_whole_report(trace, hooks):
    report = trace.report
    if trace.status != 0 or not report:
        yield f"numatrace ended with status {trace.status}" + ("" if report else " and no report")
        yield from trace.text_report.splitlines()[-10:]
        return
    unknown = any(finding["verdict"] == "unknown" for finding in report["findings"])
    for name, expected in [("schema", 1), ("hooks", hooks), ("lost_events", 0),
                           ("divergences", 0), ("complete", not unknown)]:
        if report[name] != expected:
            yield f"{name} is {report[name]}, not {expected}"
    yield from report.get("divergence_notes", [])
    claimed = {pid for outcome in trace.outcomes.values() for pid in outcome.pids}
    for finding in report["findings"]:
        if finding["pid"] not in claimed and finding["verdict"] == "violation":
            yield f"outside every scenario: {findings.describe(finding)}"


def _guarded(check, *arguments):
    """A report of the wrong shape fails one test rather than the whole run."""
    try:
        return list(check(*arguments))
    except (KeyError, TypeError, ValueError) as error:
        return [f"the report is not as documented: {error!r}"]


def judge(batch):
    """Yields (name, problems)."""
    for hooks in batch.hook_sets:
        trace = batch.trace(hooks)
        prefix = f"{batch.kernel}/{hooks}"
        if hooks != UNTRACED:
            yield f"{prefix}/whole-report-{batch.topology}", \
                _guarded(_check_whole_report, trace, hooks)
            if not trace.report:
                continue
        for scenario in batch.scenarios:
            yield f"{prefix}/{scenario.name}", \
                _guarded(_check_scenario, scenario, trace.outcomes.get(scenario.name), hooks)
