"""The image and the DaemonSet agree with themselves and with the program."""

import json
import re
import shlex

import yaml
from serving import SCRAPE, ServiceTest
from shipping import BUILD, MIB, PACKAGING, needs_tracing, slow

CONFIG_MAP, DAEMON_SET = yaml.safe_load_all((PACKAGING / "daemonset.yaml").read_text())
TEMPLATE = DAEMON_SET["spec"]["template"]
POD = TEMPLATE["spec"]
CONTAINER, = POD["containers"]
IMAGE = dict(re.findall(r"(?m)^(EXPOSE|CMD) (.*)", (PACKAGING / "Containerfile").read_text()))
DEFAULT_COMMAND = json.loads(IMAGE["CMD"])
RING_OF_512_CPUS = "256M"
ROOM_FOR_A_BUSY_NODE = 128 * MIB


def option(arguments, name):
    return arguments[arguments.index(name) + 1]


def mounted_files():
    """The text of each file that the container gets from the ConfigMap, by its path."""
    volumes = {volume["name"] for volume in POD["volumes"]
               if volume["configMap"]["name"] == CONFIG_MAP["metadata"]["name"]}
    return {f"{mount['mountPath']}/{name}": text for mount in CONTAINER["volumeMounts"]
            if mount["name"] in volumes for name, text in CONFIG_MAP["data"].items()}


class Files(ServiceTest):
    def test_image_has_this_version(self):
        name = self.output_of(BUILD / "numatrace", "--version").strip().replace(" ", ":")
        self.assertEqual(CONTAINER["image"], name)

    def test_image_listens_on_every_interface_at_the_port_that_it_exposes(self):
        self.assertEqual(option(DEFAULT_COMMAND, "--listen"), f":{IMAGE['EXPOSE']}")

    def test_scrapes_and_probes_go_where_it_listens(self):
        port, = CONTAINER["ports"]
        self.assertEqual(option(CONTAINER["args"], "--listen"), f":{port['containerPort']}")
        self.assertEqual(TEMPLATE["metadata"]["annotations"]["prometheus.io/port"],
                         str(port["containerPort"]))
        for probe in "startupProbe", "readinessProbe", "livenessProbe":
            self.assertEqual(CONTAINER[probe]["httpGet"],
                             {"path": "/healthz", "port": port["name"]})

    @needs_tracing
    def test_shipped_rules_load_and_pass(self):
        (self.directory / "rules").write_text(mounted_files()[option(CONTAINER["args"], "--rules")])
        report = json.loads(self.output_of(BUILD / "numatrace", "run", "--rules", "rules",
                                           "--json", "-", "--", "true"))
        self.assertEqual([rule["outcome"] for rule in report["rules"]], ["passed"])


class RootLikeTheImage(ServiceTest):
    def run_container(self, arguments, then):
        """With the DaemonSet's capabilities, files and memory limit, which it returns."""
        kept = [f"cap_{name.lower()}"
                for name in CONTAINER["securityContext"]["capabilities"]["add"]]
        every = self.output_of("/sbin/capsh", "--decode=1ffffffffff").strip().split("=")[1]
        dropped = ",".join(name for name in every.split(",") if name not in kept)
        limit = int(CONTAINER["resources"]["limits"]["memory"].removesuffix("Mi")) * MIB
        for path, text in mounted_files().items():
            file = self.directory / f"image{path}"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        self.in_guest(f"""
            cp -r image /run
            mkdir /run/image/proc /run/image/sys /sys/fs/cgroup/pod
            cp "$BUILD/static/numatrace" /run/image
            mount --bind -o ro /run/image /run/image
            mount -t proc proc /run/image/proc
            mount -t sysfs -o ro sysfs /run/image/sys
            echo +memory >/sys/fs/cgroup/cgroup.subtree_control
            echo {limit} >/sys/fs/cgroup/pod/memory.max
            (
                echo 0 >/sys/fs/cgroup/pod/cgroup.procs
                exec unshare --cgroup capsh --chroot=/run/image --drop={dropped} --no-new-privs \\
                    --caps={','.join(kept)}+ep --shell=/numatrace -- {shlex.join(arguments)}
            ) &
            {then}""", kernel="6.1")
        return limit

    @slow
    def test_daemon_set_serves_within_its_limit_with_the_ring_of_a_large_node(self):
        # Only on loopback does it serve the report.
        arguments = [re.sub(r"^:", "127.0.0.1:", argument) for argument in CONTAINER["args"]]
        limit = self.run_container([*arguments, "--ring-size", RING_OF_512_CPUS],
                                   f"{SCRAPE}; cat /sys/fs/cgroup/pod/memory.peak >peak")
        self.assert_served()
        self.assertIn('numatrace_rule_info{rule="any-node",outcome="passed"} 1',
                      (self.directory / "metrics").read_text())
        self.assertLess(int((self.directory / "peak").read_text()), limit - ROOM_FOR_A_BUSY_NODE)

    @slow
    def test_default_command_answers_at_another_address(self):
        # The guest has only loopback, but a server on 127.0.0.1 would refuse this.
        self.run_container(DEFAULT_COMMAND, f"""
            until busybox wget -q http://127.0.0.2:{IMAGE['EXPOSE']}/metrics 2>/dev/null; do
                kill -0 $!
                sleep 1
            done""")
        self.assertIn("numatrace_build_info{", (self.directory / "metrics").read_text())
