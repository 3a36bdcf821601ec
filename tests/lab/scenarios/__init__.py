"""What each workload must give. The modules follow the files of workloads/."""

from . import investigation, lifetime, memory, movement, policies, programs, shared

SCENARIOS = [scenario
             for subject in (policies, memory, shared, lifetime, movement, investigation, programs)
             for group in subject.SCENARIOS
             for scenario in group]
