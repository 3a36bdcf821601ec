"""Headless Chromium, driven through the DevTools protocol on a pipe."""

import base64
import json
import os
import select
import subprocess

from support import PATIENCE, start, temporary_directory, tool

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--disable-extensions",
         "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe"]


class Browser:
    def __init__(self, add_cleanup):
        self.directory = temporary_directory(add_cleanup)
        self.unread, self.events, self.calls, self.session = b"", [], 0, {}
        unsandboxed = ["--no-sandbox"] if os.geteuid() == 0 else []
        # Chromium wants its commands on descriptor 3 and answers on 4.
        self.process = start(add_cleanup, "sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh",
                             tool("chromium"), *FLAGS, *unsandboxed,
                             f"--user-data-dir={self.directory}/profile", "about:blank", bufsize=0,
                             stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                             stderr=subprocess.DEVNULL)
        add_cleanup(self.quit)
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.call("Network.enable")

    def quit(self):
        """Chromium exits, with its helpers, when its pipe closes."""
        self.process.stdin.close()
        self.process.stdin = None
        self.process.wait(PATIENCE)

    def receive(self):
        while b"\0" not in self.unread:
            ready = select.select([self.process.stdout], [], [], PATIENCE)[0]
            more = ready and self.process.stdout.read(1 << 16)
            if not more:
                raise AssertionError("Chromium does not answer")
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        self.calls += 1
        command = {"id": self.calls, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.calls:
            pass
        if "error" in answer:
            raise AssertionError(f"{method}: {answer['error']}")
        return answer["result"]

    def heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def show(self, page, scheme="light", width=1100, height=800):
        """Returns the addresses that the page asked for, its own apart."""
        path = self.directory / f"page-{self.calls}.html"
        path.write_bytes(page)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia",
                  features=[{"name": "prefers-color-scheme", "value": scheme}])
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.heard("Page.loadEventFired"):
            self.receive()
        asked = [event["request"]["url"] for event in self.heard("Network.requestWillBeSent")]
        asked.remove(path.as_uri())
        return [address for address in asked if address != "data:,"]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        if "exceptionDetails" in answer:
            raise AssertionError(f"{expression}: {answer['result']}")
        return answer["result"].get("value")

    def each(self, selector, expression="e.innerText"):
        return self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])
