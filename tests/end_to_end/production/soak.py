"""Two servers through half an hour of restarts, churn and loss, with one violation planted."""

import itertools
import os
import threading
import time

from actors import BIND, MIB, ActorTest, mask, overlapping, status_of, stopped
from services import in_cgroup, plant_late_bind, stop_service

SECONDS = float(os.getenv("SOAK_MINUTES", 30)) * 60
PLANTED = [("keeper", "touched-before-policy", 4 * MIB)]
# From the highest figure of the middle third to that of the last.
ALLOWED_GROWTH = 2 * MIB
RULES = "rules: [{name: db, match: {comm: db}, nodes: '0,2', memory: anonymous}]\n"
SERVICE = "soak.slice/db.service"


class Scraper(threading.Thread):
    def __init__(self, server):
        super().__init__(daemon=True)
        self.server, self.is_wanted = server, True
        self.memory, self.flaws, self.incomplete = [], [], 0

    def scrape(self):
        metrics = self.server.metrics()
        self.memory.append(int(status_of(self.server.pid)["VmRSS"].split()[0]) << 10)
        self.incomplete += not metrics.total("numatrace_evidence_complete")
        if metrics.violations() != PLANTED:
            self.flaws.append(metrics.violations())
        if metrics.state("numatrace_rule_state", rule="db") == "failed":
            self.flaws.append("the rule failed")

    def run(self):
        while self.is_wanted:
            try:
                self.scrape()
            except (AssertionError, OSError, ValueError) as error:
                self.flaws.append(repr(error))
            time.sleep(1)

    def peaks(self):
        third = len(self.memory) // 3
        return [max(self.memory[start:start + third]) for start in (0, third, -third - 1)]


class Soak(ActorTest):
    def start_servers(self):
        rules = self.fresh_path()
        rules.write_text(RULES)
        self.recording = self.fresh_path()
        common = "--rules", rules, "--ring-size", "256K"
        self.servers = [
            self.server("--cgroup", "soak.slice/keeper.service", "--cgroup", SERVICE, "--wait",
                        "--name", "batch", "--hooks", "tracepoint", *common).serving(),
            self.server("--all", "--hooks", "fentry", *common, "-o", self.recording,
                        "--rotate-size", "1M", "--rotate-count", 3).serving()]

    def wait_everywhere(self, condition):
        return [server.wait_for(condition) for server in self.servers]

    def restart_service(self, round_number):
        """Each instance has another size, so that none can pass for the one before."""
        if self.service:
            stop_service(SERVICE, self.service)
        self.service, size = self.puppet(in_cgroup(SERVICE), "db"), (1 + round_number % 4) * MIB
        start = self.service.bind_then_write(size, BIND, mask(2))
        self.assertEqual(self.service.do("bytes-on", start, size, 2), size)
        self.wait_everywhere(
            lambda now: now.total("numatrace_resident_bytes", comm="db", node="2") == size)

    def churn(self):
        batch = self.puppet(name="batch")
        batch.do("churn-processes", 150)
        batch.do("churn-moves", 50, mask(3))
        batch.close()
        self.keeper.do("churn-processes", 30)
        self.service.do("churn-mappings", 300)

    def lose(self, round_number):
        with stopped(*self.servers):
            if round_number % 2:
                self.churn()
            self.keeper.do("churn-moves", 150, mask(1))

    def assert_outcome(self, server, scraper, start):
        metrics = server.wait_for(lambda now: now.total("numatrace_evidence_complete"))
        report, peaks = server.report(), scraper.peaks()
        print(f"# {report['hooks']}: {len(scraper.memory)} scrapes, {scraper.incomplete} of them "
              f"during a loss; {report['events']} events, {report['lost_events']} lost; peak MiB "
              f"by third {[round(peak / MIB, 1) for peak in peaks]}")
        self.assertEqual(scraper.flaws, [])
        self.assertGreater(scraper.incomplete, 0)
        self.assertEqual(metrics.state("numatrace_rule_state", rule="db"), "passed")
        self.assertEqual((report["totals"]["bytes_by_verdict"]["violation"], report["divergences"]),
                         (4 * MIB, 0), report["divergence_notes"])
        self.assert_planted(report, start)
        self.assertLess(peaks[2] - peaks[1], ALLOWED_GROWTH)

    def assert_planted(self, report, start):
        finding, = overlapping(report["findings"], self.keeper.pid, start, 4 * MIB)
        self.assertEqual((finding["cause"], finding["bytes"], finding["site"]["function"]),
                         ("touched-before-policy", 4 * MIB, "bind_range"))

    def test_planted_violation_is_in_every_scrape_and_memory_is_flat(self):
        self.start_servers()
        self.service = None
        self.keeper = self.puppet(in_cgroup("soak.slice/keeper.service"), "keeper")
        self.wait_everywhere(lambda now: now.total("numatrace_evidence_complete"))
        start = plant_late_bind(self.keeper, 4 * MIB)
        self.wait_everywhere(lambda now: now.violations() == PLANTED)
        scrapers, end = [Scraper(server) for server in self.servers], time.monotonic() + SECONDS
        for scraper in scrapers:
            scraper.start()
        for round_number in itertools.takewhile(lambda _: time.monotonic() < end,
                                                itertools.count()):
            self.restart_service(round_number)
            self.churn()
            self.lose(round_number)
        print(f"# {round_number + 1} restarts and bursts of loss")
        for scraper in scrapers:
            scraper.is_wanted = False
            scraper.join()
        for server, scraper in zip(self.servers, scrapers):
            with self.subTest(server.port):
                self.assert_outcome(server, scraper, start)
        self.servers[1].process.terminate()
        self.assertEqual(self.servers[1].process.wait(), 0)
        files = sorted(self.recording.parent.iterdir())
        self.assertEqual(len(files), 3)
        for path in files:
            self.assert_planted(self.judge("report", path)[1], start)
