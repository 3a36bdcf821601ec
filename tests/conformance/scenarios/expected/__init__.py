"""What each workload must give. Each module names the files of workloads/ that it covers."""

from . import investigation, lifetime, memory, movement, policies, programs, shared

SCENARIOS = [scenario
             for subject in (policies, memory, shared, lifetime, movement, investigation, programs)
             for group in subject.SCENARIOS
             for scenario in group]

# For a quick look at another build or architecture.
BASIC = ["no-policy", "bind-then-write", "bind-then-read", "touched-before-policy",
         "range-interleave", "thread-interleave", "thread-bind", "range-preferred", "moved-by-call",
         "mask-truncated", "mask-narrowed", "call-failed-unaligned", "shared-not-moved"]
