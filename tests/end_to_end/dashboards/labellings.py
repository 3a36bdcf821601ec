"""The labels that a series ends up with, under each way of scraping numatrace."""

import re
from dataclasses import dataclass

import yaml

from support import ROOT

*_, DAEMON_SET = yaml.safe_load_all((ROOT / "packaging/daemonset.yaml").read_text())
POD_LABELS = {re.sub(r"\W", "_", name): value
              for name, value in DAEMON_SET["spec"]["template"]["metadata"]["labels"].items()}


@dataclass
class Labelling:
    name: str
    in_kubernetes: bool
    honor_labels: bool

    def host(self, name):
        """The labels that tell which host this is. A pod's address does not name it."""
        if not self.in_kubernetes:
            return {"instance": name}
        return {"instance": f"192.0.2.{ord(name[-1])}:9947", "node": name}

    def target(self, host, program="numatrace"):
        if not self.in_kubernetes:
            return {**self.host(host), "job": program}
        # The other program has the same address, as a pod may that is given an old one.
        pod_labels = POD_LABELS if program == "numatrace" else {"app_kubernetes_io_name": program}
        return {**self.host(host), **pod_labels, "job": "kubernetes-pods",
                "namespace": "monitoring", "pod": f"{program}-{host[-1]}",
                "controller_revision_hash": "5d8f", "pod_template_generation": "1"}

    def scraped(self, labels):
        """`instance` names the host, and `job` a program other than numatrace."""
        own = dict(labels)
        target = self.target(own.pop("instance"), own.pop("job", "numatrace"))
        if self.honor_labels:
            return {**target, **own}
        return {**target, **{f"exported_{name}" if name in target else name: value
                             for name, value in own.items()}}


PLAIN = Labelling("plain", in_kubernetes=False, honor_labels=False)
# The job kubernetes-pods of the prometheus-community chart, and the same without honor_labels.
CHART = Labelling("chart", in_kubernetes=True, honor_labels=True)
EXPORTED = Labelling("exported", in_kubernetes=True, honor_labels=False)
LABELLINGS = PLAIN, CHART, EXPORTED
