"""Sums up the kept results as the table in docs/real-programs.md."""

from collections import Counter

from .judge import check_run
from .placement import stretches

HEADINGS = ["Program", "Runs passed", "Processes", "Ranges", "MiB", "Policy calls", "Violations",
            "Other findings"]


def _row(name, results):
    outcomes = [outcome for _, outcome in results]
    passed = sum(not check_run(run, outcome) for run, outcome in results)
    sizes = [stretch.resident().total() for outcome in outcomes for process in outcome.processes
             for stretch in stretches(process, outcome.regions) if stretch.resident()]
    findings = [finding for outcome in outcomes for finding in outcome.findings]
    violations = Counter(each["cause"] for each in findings if each["verdict"] == "violation")
    others = sorted({each["cause"] for each in findings if each["verdict"] != "violation"})
    return [name, f"{passed} of {len(results)}",
            f"{sum(len(outcome.processes) for outcome in outcomes)}",
            f"{len(sizes):,}", f"{sum(sizes) >> 20:,}",
            f"{sum(call['count'] for outcome in outcomes for call in outcome.calls):,}",
            ", ".join(f"{count} `{cause}`" for cause, count in violations.most_common()) or "0",
            ", ".join(f"`{cause}`" for cause in others)]


def table(boots):
    by_program = {}
    for boot in boots:
        report = boot.report()
        outcomes = boot.outcomes(report) if report else {}
        for run in boot.runs:
            if run.name in outcomes:
                by_program.setdefault(run.program.name, []).append((run, outcomes[run.name]))
    rows = [HEADINGS, ["---"] * len(HEADINGS), *(_row(*each) for each in by_program.items())]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
