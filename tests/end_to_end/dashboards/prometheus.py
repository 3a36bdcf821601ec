"""A real Prometheus on loopback, which scrapes recorded expositions from this process."""

import http.server
import json
import re
import socket
import subprocess
import threading
import urllib.parse

from labellings import PLAIN
from support import ROOT, request, start, temporary_directory, tool, wait_for


class Exposition(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.end_headers()
        self.wfile.write(self.server.exposition.encode())

    def log_message(self, *arguments):
        pass


class Prometheus:
    def __init__(self, add_cleanup, exposition, labelling=PLAIN):
        directory = temporary_directory(add_cleanup)
        self.exporter = http.server.HTTPServer(("127.0.0.1", 0), Exposition)
        self.exporter.exposition = exposition
        add_cleanup(self.exporter.server_close)
        add_cleanup(self.exporter.shutdown)
        threading.Thread(target=self.exporter.serve_forever, daemon=True).start()
        self.target = labelling.target("host-a")
        (directory / "prometheus.yml").write_text(json.dumps({
            "global": {"scrape_interval": "1s", "evaluation_interval": "500ms"},
            "rule_files": ["alerts.yml"],
            "scrape_configs": [{
                "job_name": self.target["job"], "honor_labels": labelling.honor_labels,
                "static_configs": [{"targets": [f"127.0.0.1:{self.exporter.server_port}"],
                                    "labels": self.target}]}]}))
        # The shipped rules without their minutes of waiting, which alerts.test.yml covers.
        rules = (ROOT / "dashboards/prometheus/alerts.yml").read_text()
        (directory / "alerts.yml").write_text(re.sub(r"(?m)^ +for: .*\n", "", rules))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        log = directory / "log"
        with log.open("w") as stream:
            process = start(add_cleanup, tool("prometheus"), "--config.file=prometheus.yml",
                            "--storage.tsdb.path=data",
                            f"--web.listen-address=127.0.0.1:{self.port}",
                            cwd=directory, stdout=stream, stderr=subprocess.STDOUT)
        wait_for(log.read_text, lambda text: "Server is ready" in text or process.poll())
        if process.poll():
            raise AssertionError(log.read_text())

    def ask(self, path, **parameters):
        response = request(self.port, f"/api/v1/{path}?{urllib.parse.urlencode(parameters)}")
        if response.status != 200:
            raise AssertionError(f"{parameters}: {response.text}")
        return json.loads(response.text)["data"]

    def query(self, expression):
        return self.ask("query", query=expression)["result"]
