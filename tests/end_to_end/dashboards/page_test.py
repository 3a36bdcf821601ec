"""The HTML report in a real browser. Screenshots stay in BUILD/dashboard-results."""

import re
import unittest

from browser import Browser
from support import BUILD, sample

SCREENSHOTS = BUILD / "dashboard-results"
LEAST_CONTRAST = 4.5  # WCAG 2, level AA
COLOUR_AND_GROUND = """{
    let ground = e;
    while (getComputedStyle(ground).backgroundColor == 'rgba(0, 0, 0, 0)')
        ground = ground.parentElement;
    return [getComputedStyle(e).color, getComputedStyle(ground).backgroundColor];
}"""


def luminance(colour):
    channels = [int(number) / 255 for number in re.findall(r"\d+", colour)[:3]]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def contrast(*colours):
    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser(cls.addClassCleanup)
        cls.small = sample("html", "small")
        SCREENSHOTS.mkdir(exist_ok=True)

    def show(self, page, **settings):
        self.assertEqual(self.browser.show(page, **settings), [], "the page made requests")
        return self.browser

    def assert_fits_window(self):
        self.browser.each("details", "e.open = true")
        self.assertLessEqual(*self.browser.evaluate("[document.body.scrollWidth, innerWidth]"))

    def test_conclusion_comes_first_and_then_the_fix(self):
        browser = self.show(self.small)
        self.assertEqual(browser.each("h1"),
                         ["1 violation: 4.0 MiB of 77.0 MiB is not where policy puts it"])
        self.assertEqual(browser.each("h2")[0], "Findings")
        self.assertRegex(browser.each(".finding")[0],
                         r"(?s)violation touched-before-policy cache\[412\].*4.0 MiB on node 0"
                         r".*pool_init \(pool.c:88\).*call mbind\(\) before the first write")

    def test_map_shows_expected_against_actual(self):
        browser = self.show(self.small)
        columns = "#maps > .process:first-of-type .column"
        self.assertEqual([text.split("\n") for text in browser.each(columns)],
                         [["node 2", "node 0", "4.0 MiB"], ["node 3", "node 3"]])
        wrong, right = browser.each(
            columns, "[...e.children].map(row => getComputedStyle(row).backgroundImage)")
        legend = browser.each("#maps .legend i", "getComputedStyle(e).backgroundColor")
        for row, node in (wrong[0], 2), (wrong[1], 0), (right[0], 3), (right[1], 3):
            self.assertEqual(set(re.findall(r"rgb\(.*?\)", row)), {legend[node]})
        self.assertIn("repeating-linear-gradient", wrong[2])
        self.assertEqual(right[2], "none")
        narrow, wide = browser.each(columns, "e.offsetWidth")
        self.assertAlmostEqual(wide / narrow, 2, delta=0.1)

    def test_timeline_and_matrices(self):
        browser = self.show(self.small)
        heights = browser.each("#timeline path", "e.getBBox().height / 200 * 77")
        self.assertEqual([round(mib) for mib in heights], [77, 69, 69, 4])
        self.assertEqual(browser.each(".calls i", "e.style.left"), ["35%", "70%"])
        self.assertEqual(browser.each(".moves i", "e.style.left"), ["50%", "100%"])
        self.assertEqual(browser.each(".matrix tr", "[...e.cells].map(cell => cell.innerText)"),
                         [["", "memory on 0", "memory on 1"], ["threads on 0", "", "75%"],
                          ["threads on 1", "", "25%"],
                          ["", "to 0", "to 1"], ["from 0", "", "1.0 MiB"],
                          ["from 1", "1.0 MiB", ""]])

    def test_hostile_names_stay_text(self):
        # Without the page's security policy, so that the escaping alone is tested.
        page, policies = re.subn(rb"<meta http-equiv.*", b"", self.small)
        self.assertEqual(policies, 1)
        browser = self.show(page)
        self.assertEqual(browser.each("script, img, #injected, [src]"), [])
        self.assertIn('<b>"\\x1b[2J\\x0a\\xff漢[900]', browser.each(".process > summary > b"))
        hostile = "\"'><img src=x id=injected><script>document.title='x'</script>" \
            "\\x1b]2;owned\\x07\\x0a\\xff\\ \\u202e\\u202c漢字"
        self.assertIn(hostile, browser.each("code", "e.title"))
        self.assertIn(hostile, browser.each(".fix", "e.textContent"))

    def test_legible_in_light_and_dark(self):
        for scheme in "light", "dark":
            browser = self.show(self.small, scheme=scheme, height=1900)
            (SCREENSHOTS / f"small-{scheme}.png").write_bytes(browser.screenshot())
            ground, = browser.each("body", "getComputedStyle(e).backgroundColor")
            self.assertEqual(luminance(ground) > 0.5, scheme == "light")
            for pair in browser.each("h1, h2, p, b, span, dt, dd, th, summary, .bad, .rows",
                                     COLOUR_AND_GROUND):
                self.assertGreaterEqual(contrast(*pair), LEAST_CONTRAST, (scheme, pair))

    def test_fits_a_narrow_window(self):
        self.show(self.small, width=420)
        self.assert_fits_window()

    def test_many_regions_and_nodes_make_a_small_page(self):
        page = sample("html", "64")
        browser = self.show(page, height=3400)
        (SCREENSHOTS / "large.png").write_bytes(browser.screenshot())
        self.assertLess(len(page), 500_000)
        self.assertLess(len(browser.each("*", "0")), 10_000)
        self.assertEqual(len(browser.each(".nodes > div", "0")), 64)
        self.assertEqual(browser.each(".matrix tr", "e.cells.length"), [65] * 65)
        self.assertGreaterEqual(len(browser.each("#maps > .process:first-of-type .wrong", "0")), 9)
        self.assertIn("and 161 more processes, which the JSON report lists",
                      browser.each(".rest > .aside", "e.textContent"))
        self.assert_fits_window()

    def test_empty_report(self):
        browser = self.show(sample("html", "empty"))
        self.assertEqual(browser.each("h1, h2"), ["No violation seen in 0 B", "Evidence"])

    def test_a_live_page_is_not_led_by_what_is_over(self):
        browser = self.show(sample("html", "recovered"))
        self.assertEqual(browser.each("header > :not(.answer)", "e.textContent"), [
            "numatrace on db7 Linux 6.12.9 as of 2026-04-10 14:05:09.120 +0100",
            "No violation now: all 64.0 MiB is where policy puts it", "compliant 64.0 MiB"])
        self.assertEqual(browser.each("#rules tbody tr"), ["db-on-1\t1\tpassed\t1\t0\t0 B\tfailed"])
        self.assertEqual(browser.each(".nodes .n"), ["0 B", "64.0 MiB", "0 B", "0 B"])
        self.assertEqual(browser.each(".finding", "e.checkVisibility()"), [False] * 50)
        self.assertRegex(browser.each("#past")[0], r"\AEarlier\s+301 findings no longer standing")
        self.assertRegex("\n".join(browser.each("#past .finding > summary", "e.textContent")),
                         r"\A.*bound-oom job\[77\] oom-kill unit batch.service 39 d 0 h ago"
                         r".*\n.*\[2299\]")
        self.assertRegex(browser.each("#evidence")[0],
                         r"Now: the evidence is complete.\s+"
                         r"Since the start: .* 40 d 0 h .* 12 lost")

    def test_a_live_page_leads_with_what_stands(self):
        page = sample("html", "troubled")
        browser = self.show(page, height=1900)
        (SCREENSHOTS / "live.png").write_bytes(browser.screenshot())
        self.assertEqual(browser.each("header > :not(.answer, .origin)", "e.textContent"), [
            "1 violation: 4.0 MiB of 68.0 MiB is not where policy puts it",
            "violation 4.0 MiB in 1 findingcompliant 64.0 MiB",
            "3 h 0 min ago: SIGBUS: job[88] ran out of huge pages under bind:2, while other nodes "
            "had some",
            "Not running: cgroup /web.service does not exist", "Rules that fail now: cache-on-2",
            "The evidence is incomplete. See why."])
        self.assertEqual(browser.each("h2")[:2], ["Standing findings", "Harm in the last 24 hours"])
        self.assertEqual(browser.each("#findings summary .tag"), [
            "pod 0a1b2c3d-1111-2222-3333-444455556666", "container 0123456789ab",
            "rule cache-on-2"])
        self.assertRegex(browser.each("#findings dl")[0],
                         r"(?s)When\n2026-04-10 12:05:09.120 \+0100.*Cgroup\n/kubepods")
        self.assertRegex("".join(browser.each("#harm summary")), r"\A.*job\[88\].* ago\s*\Z")
        self.assertIn("A scan has yet to read 2 processes.", browser.each("#evidence")[0])
        self.show(page, width=420, height=1900)
        (SCREENSHOTS / "live-narrow.png").write_bytes(browser.screenshot())
        self.assert_fits_window()

    def test_an_empty_scope_is_no_all_clear(self):
        browser = self.show(re.sub(rb"<meta http-equiv.*", b"", sample("html", "idle")))
        self.assertEqual(browser.each("header.unknown h1"),
                         ["Nothing to trace: cgroup /<b>\\x1b[2J has no process"])
        self.assertEqual(browser.each("script, img, #injected, [src]"), [])
        for text in browser.each("title, .origin b, #evidence code", "e.textContent"):
            self.assertIn("<img src=x id=injected>", text)

    def test_a_rotated_file_shows_its_own_period_by_the_clock(self):
        browser = self.show(sample("html", "rotated"))
        self.assertEqual(browser.each("#timeline .x span"),
                         ["14:05:09.120\n2026-04-09", "02:05:09.120\n2026-04-10",
                          "14:05:09.120\n2026-04-10"])
        self.assertEqual(browser.each(".calls i", "e.style.left"), ["50%"])
        self.assertEqual(browser.each("#calls td:first-child", "e.textContent"),
                         ["2026-04-10 13:05:09.120 +0100"])
        self.assertRegex(browser.each("#evidence")[0],
                         r"(?s)Command\nnumatrace serve --cgroup.*begins 39 d 0 h into the trace"
                         r".*, 1 d 0 h with fentry hooks")

    def test_a_locality_card_names_its_owner(self):
        self.assertEqual(self.show(sample("html", "owned")).each(".remote > summary .tag"),
                         ["unit solver.service"])
