"""serve under a loss that does not let up, in the very process that breaks a rule."""

from command_line import needs_tracing
from production.actors import BIND, MIB, ActorTest, mask

RULES = "rules: [{name: bound, nodes: all, mode: [default, local], memory: anonymous}]\n"
SCRAPES = 10


@needs_tracing
class SteadyLoss(ActorTest):
    def test_violation_is_in_every_scrape_and_the_evidence_recovers(self):
        rules, target = self.fresh_path(), self.puppet()
        rules.write_text(RULES)
        server = self.server("-p", target.pid, "--rules", rules, "--ring-size", "16K").serving()
        target.bind_then_write(4 * MIB, BIND, mask(0))
        expected = [("puppet", "rule", 4 * MIB)]
        server.wait_for(lambda now: now.violations() == expected
                        and now.total("numatrace_evidence_complete"))
        for _ in range(SCRAPES):
            print("churn-mappings", 5000, file=target.process.stdin)
            server.reload()
            metrics = server.metrics()
            self.assertEqual((metrics.violations(), metrics.state("numatrace_rule_state")),
                             (expected, "failed"))
            self.assertEqual(target.process.stdout.readline(), "0\n")
        metrics = server.wait_for(lambda now: now.total("numatrace_evidence_complete"))
        self.assertGreater(metrics.total("numatrace_lost_events_total"), 0)
        self.assertEqual(metrics.violations(), expected)
