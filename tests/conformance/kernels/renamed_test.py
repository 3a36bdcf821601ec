"""What happens on a kernel that has renamed something, tried by editing the BTF of a real one."""

from collections import Counter
from pathlib import Path

from kernel_testing import NEWEST, KernelTest, Scenario, in_matrix

RENAME = Path(__file__).resolve().with_name("rename-in-btf")
# On 6.12: every function that the fentry set can do without.
SECONDARY = """folio_add_anon_rmap_ptes do_set_pmd hugetlb_fault shmem_add_to_page_cache
    shmem_writepage mpol_set_shared_policy mfill_atomic_copy move_pages userfaultfd_ioctl
    remove_migration_pte folio_migrate_flags try_to_unmap_one collapse_huge_page collapse_file
    try_to_merge_one_page __secure_computing mpol_rebind_mm oom_kill_process""".split()


class Renamed(KernelTest):
    def assert_degrades(self, names, scenarios=None):
        return self.assert_scenarios_pass("6.12", scenarios, ["fentry"], is_degraded=True,
                                          before=f"{RENAME} {' '.join(names)}")

    @in_matrix
    def test_swap_out_of_shared_memory(self):
        batch = self.assert_degrades(["shmem_writepage"], [
            "memfd-bound-in-swap", "shared-memory-swapped-out", "touched-before-policy"])
        report = batch.trace("fentry").report
        self.assertEqual(report["gaps"],
                         ["shared memory going to swap, for want of a hook on this kernel"])
        # It costs that one fact: private memory is judged as ever.
        finding, = batch.trace("fentry").outcomes["touched-before-policy"].own("findings")
        self.assertEqual((finding["verdict"], finding["bytes"]), ("violation", 4 << 20))

    @in_matrix
    def test_every_secondary_function(self):
        self.assert_degrades(SECONDARY)

    @in_matrix
    def test_the_tracepoints_of_migration(self):
        self.assert_degrades(["btf_trace_mm_migrate_pages_start"])

    @in_matrix
    def test_what_doctor_and_errors_say(self):
        steps = [("shmem_writepage", "numatrace doctor | grep hooks"),
                 ("d_alias mnt_instance", "numatrace run --hooks fentry -- true 2>&1 | tail -n 1"),
                 ("unmap_vmas", "numatrace doctor | grep ' hooks '"),
                 ("start_brk", "! numatrace run -- true")]
        output = self.output_in_guest(
            " && ".join(f"{RENAME} {names} && {command}" for names, command in steps))
        for line in ("note +missing-hooks +no hook fits shmem_writeout, which tells of shared",
                     "Traced for .* with fentry hooks: 0 lost events",
                     r"note +hooks +tracepoint: this kernel has no unmap_vmas\(\)",
                     "numatrace: .*this kernel has no struct mm_struct.start_brk as numatrace"):
            self.assertRegex(output, line)

    @in_matrix
    def test_members_that_mean_something_else_are_noticed_at_start_up(self):
        """Each pair changes places, so the programs load and then read the wrong thing."""
        steps = [("vm_start", "vm_pgoff"), ("_flags_1", "_flags_2")]
        output = self.output_in_guest(" && ".join(
            f"{RENAME} {a}={b} {b}={a} && ! numatrace run -- echo it ran" for a, b in steps),
            kernel=NEWEST)
        self.assertRegex(output, r"\Anumatrace: the tracepoint hooks did not see numatrace's .*\n"
                                 r"numatrace: this kernel links the pages of a large folio .*\n\Z")


@in_matrix
class Rereading(KernelTest):
    """Without a hook for pages, page tables are read while their owner moves and unmaps them."""

    def assert_exact(self, kernel):
        restless = Scenario("restless-mappings", side_effects=["touched-before-policy"])
        batch = self.assert_batch_passes(kernel, [restless], ["fentry"], is_degraded=True,
                                         before=f"{RENAME} btf_trace_mm_migrate_pages_start")
        outcome = batch.trace("fentry").outcomes[restless.name]
        found = Counter()
        for finding in outcome.own("findings"):
            found[finding["verdict"], finding["cause"]] += finding["bytes"]
        self.assertEqual(dict(found),
                         {("violation", "touched-before-policy"): outcome.numbers["misplaced"]})

    def test_6_1(self):
        self.assert_exact("6.1")

    def test_6_12_rt(self):
        self.assert_exact("6.12-rt")

    def test_newest(self):
        self.assert_exact(NEWEST)
