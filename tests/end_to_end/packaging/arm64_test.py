"""numatrace cross-builds for arm64, and gives the basic verdicts on Debian's arm64 kernels."""

import shutil

from shipping import BUILD, JOBS, ShippingTest, slow

from catalogue import RUNS
from checking.batch import Batch
from checking.judge import judge
from expected import BASIC, SCENARIOS
from judging import Outcome, problems_of

ARM64 = BUILD / "arm64"
# arm64 has no page-fault tracepoint, so only fentry sees which thread touched a page.
NEED_FAULTS = ["thread-not-covered"]
# The two kernels lay out such entries differently.
READ_ENTRIES = ["reading-meets-migration-entry", "reading-meets-cleared-entry"]


class Arm64(ShippingTest):
    def build(self, goals):
        # Optimising would take several times as long. The BPF programs have flags of their own.
        self.make(JOBS, "arm64", "CFLAGS=-O0", f"ARM64_GOALS={goals}")

    def test_cross_build(self):
        self.build("numatrace")
        self.assertRegex(self.output_of("readelf", "-h", ARM64 / "numatrace"), r"Machine: +AArch64")
        # Only arm64's registers have this member.
        self.assertIn(b"orig_x0", (ARM64 / "bpf/trace.bpf.o").read_bytes())

    def run_scenarios(self, kernel, hooks, names):
        self.build("static/numatrace tests/lab/workload")
        scenarios = [each for each in SCENARIOS if each.name.removesuffix("-fixed") in names]
        (self.directory / "driver").write_text("".join(
            f"echo begin {each.name} at 0 s; {each.command}; echo end $?\n" for each in scenarios))
        self.in_guest(f"""
            echo 0 >/proc/sys/kernel/numa_balancing
            echo madvise >/sys/kernel/mm/transparent_hugepage/enabled
            set +e
            numatrace run --hooks {hooks} --json {hooks}.json -- taskset 1 sh driver \\
                >{hooks}.facts 2>{hooks}.txt
            echo $? >{hooks}.status""", kernel=kernel, architecture="arm64",
                      bare_programs=[ARM64 / "static/numatrace", ARM64 / "tests/lab/workload"])
        kept = BUILD / f"lab-results/{kernel}-arm64"
        shutil.copytree(self.directory, kept, dirs_exist_ok=True)
        results = dict(judge(Batch(kernel, "four", scenarios, [hooks], kept,
                                   lacks_hooks=hooks == "tracepoint")))
        problems = [f"{name}: {line}" for name, lines in results.items() for line in lines]
        if problems:
            self.fail("\n".join([f"see {kept}", *problems]))
        self.assertLessEqual({f"{kernel}/{hooks}/{name}" for name in names}, set(results))

    def sample(self, kernel, hooks):
        self.build("static/numatrace tests/locality/cases-static")
        runs = [RUNS[name] for name in ("serial_init", "serial_init-fixed", "thread_moved", "lock")]
        self.in_guest("echo 0 >/proc/sys/kernel/numa_balancing\n" + "".join(
            f"numatrace run --hooks {hooks} --json {run.name}.json -- "
            f"{run.command.replace('cases', 'cases-static')} >{run.name}.out\n"
            f"printf $? >{run.name}.status\n" for run in runs),
            kernel=kernel, architecture="arm64",
            bare_programs=[ARM64 / "static/numatrace", ARM64 / "tests/locality/cases-static"])
        for run in runs:
            outcome = Outcome(self.directory, run.name)
            print(f"# {kernel}/{hooks}/{run.name}: {outcome}")
            self.assertEqual(list(problems_of(run, outcome)), [], run.name)

    @slow
    def test_samples(self):
        for kernel, hooks in ("6.1", "tracepoint"), ("6.12", "tracepoint"), ("6.12", "fentry"):
            with self.subTest(kernel=kernel, hooks=hooks):
                self.sample(kernel, hooks)

    # Debian's 6.1 has no fentry on arm64.
    @slow
    def test_tracepoints_on_6_1(self):
        self.run_scenarios("6.1", "tracepoint", BASIC + READ_ENTRIES)

    @slow
    def test_tracepoints_on_6_12(self):
        self.run_scenarios("6.12", "tracepoint", BASIC + READ_ENTRIES)

    @slow
    def test_fentry_on_6_12(self):
        self.run_scenarios("6.12", "fentry", BASIC + NEED_FAULTS)
