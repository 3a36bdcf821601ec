"""What each workload must give. Each module names the files of workloads/ that it covers."""

from . import investigation, lifetime, memory, movement, policies, programs, shared

SCENARIOS = [scenario
             for subject in (policies, memory, shared, lifetime, movement, investigation, programs)
             for group in subject.SCENARIOS
             for scenario in group]
