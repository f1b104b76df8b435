"""docker-compose.yml without Docker: each command and environment, as a local process."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from crashcall_runtime.ports import free_port, is_free
from crashcall_runtime.processes.children import Child, crashcall
from tests.ops.mosquitto import CHECKOUT
from tests.support.processes import system_program
from tests.support.waiting import until

_STREAM_MODULE = Path("/usr/lib/nginx/modules/ngx_stream_module.so")  # built into the image's nginx


def compose_config(root):
    """What docker-compose makes of the shipped file and this folder's .env. It needs no engine."""
    shutil.copy(CHECKOUT / "docker-compose.yml", root)
    argv = [system_program("docker-compose"), "--profile=kafka", "--profile=https", "config"]
    env = {"PATH": os.environ["PATH"]}
    return subprocess.run(argv, cwd=root, env=env, capture_output=True, text=True)


class Stack:
    """Only addresses and folders are changed, to loopback and to the test's own."""

    def __init__(self, mosquitto, processes, variables):
        self.root, self.processes = mosquitto.root, processes
        with (self.root / ".env").open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in variables.items())
        self.config = shutil.copytree(
            CHECKOUT / "deploy/config",
            self.root / "deploy/config",
            ignore=shutil.ignore_patterns("crashcall.toml"),
        )
        config = compose_config(self.root)
        assert config.returncode == 0, config.stderr
        self.services = yaml.safe_load(config.stdout)["services"]
        self.kafka_port, redis_port, console_port, proxy_port = (free_port() for _ in range(4))
        ingress_port, tracker_port, self.tracker_port, self.https_port = (
            free_port() for _ in range(4)
        )
        self.proxy_port, self.url = proxy_port, f"http://127.0.0.1:{proxy_port}"
        self._local = {
            "mosquitto:1883": f"127.0.0.1:{mosquitto.port}",
            "redis:6379": f"127.0.0.1:{redis_port}",
            "kafka:9092": f"127.0.0.1:{self.kafka_port}",
            "console:8080": f"127.0.0.1:{console_port}",
            "ingress:8080": f"127.0.0.1:{ingress_port}",
            "ingress:5027": f"127.0.0.1:{tracker_port}",
            "proxy:8080": f"127.0.0.1:{proxy_port}",
            "listen 5027": f"listen 127.0.0.1:{self.tracker_port}",
            "listen 8080": f"listen 127.0.0.1:{proxy_port}",
            "-p 1883": f"-p {mosquitto.port}",
            "-p 6379": f"-p {redis_port}",
            "--port 6379": f"--port {redis_port}",
            "0.0.0.0": "127.0.0.1",
            "/tmp/nginx.pid": "nginx.pid",
        }
        self._ports = {
            "CRASHCALL_HTTP_PORT": str(console_port),
            "CRASHCALL_INGRESS_HTTP_PORT": str(ingress_port),
            "CRASHCALL_TRACKER_PORT": str(tracker_port),
        }

    def _localised(self, text):
        for theirs, ours in self._local.items():
            text = text.replace(theirs, ours)
        return text.replace("$$", "$")

    def env(self, name):
        given = self.services[name]["environment"]
        env = {variable: self._localised(value) for variable, value in given.items()}
        if env.get("CRASHCALL_DATA_DIR") == "/data":
            shared = "data:/data:rw" in self.services[name].get("volumes", [])
            folder = self.root / ("volume" if shared else name)
            folder.mkdir(exist_ok=True)
            env["CRASHCALL_DATA_DIR"] = str(folder)
        env |= {variable: port for variable, port in self._ports.items() if variable in env}
        return env | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def _command(self, name, *args):
        """In the folder of this host that is mounted as the container's working folder."""
        service = self.services[name]
        mounts = dict(reversed(volume.split(":")[:2]) for volume in service["volumes"])
        return [
            "sh",
            "-c",
            'cd "$0" && exec "$@"',
            mounts[service["working_dir"]],
            *crashcall(*args),
        ]

    def _child(self, name, argv, env=None, **options):
        lines = []
        child = Child(name, argv, env, lambda line: (lines.append(line), print(line)), **options)
        child.lines = lines
        return self.processes.start(child, wait=False)

    def start(self, *names):
        started = {
            name: self._child(
                name, self._command(name, *self.services[name]["command"]), self.env(name)
            )
            for name in names
        }
        for child in started.values():
            child.wait_ready()
        return started

    def start_redis(self):
        program, *args = shlex.split(self._localised(self.services["redis"]["command"]))
        args[args.index("/data")] = str(self.root)
        argv = [system_program(program), *args]
        return self.processes.start(Child("redis", argv, ready_pattern="Ready to accept"))

    def start_proxy(self):
        text = self._localised((CHECKOUT / "deploy/nginx/nginx.conf").read_text())
        # Without root, nginx cannot make the folders that it was built with.
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (self.root / "nginx.conf").write_text(text.replace("http {", "http {" + folders))
        argv = [system_program("nginx"), "-p", str(self.root), "-c", "nginx.conf", "-e", "stderr"]
        module = f"load_module {_STREAM_MODULE};" if _STREAM_MODULE.exists() else ""
        proxy = self._child("proxy", [*argv, "-g", f"daemon off; master_process off; {module}"])
        until(lambda: not is_free(self.proxy_port))
        return proxy

    def start_https(self):
        """Only with Caddy's own CA: with the default issuer it would call Let's Encrypt."""
        assert self.services["https"]["environment"]["HTTPS_ISSUER"] == "internal"
        self.http_port = free_port()
        here = f"default_bind 127.0.0.1\nhttp_port {self.http_port}\nhttps_port {self.https_port}\n"
        text = self._localised((CHECKOUT / "deploy/caddy/Caddyfile").read_text())
        (file := self.root / "Caddyfile").write_text(text.replace("admin off", here + "admin off"))
        argv = [system_program("caddy"), "run", "--config", str(file)]
        env = self.env("https") | {"HOME": str(self.root)}
        https = self._child("https", argv, env, ready_pattern="certificate obtained successfully")
        https.wait_ready()
        https.ca_file = self.root / ".local/share/caddy/pki/authorities/local/root.crt"
        return https

    def run(self, name, *args):
        """As `docker compose exec NAME crashcall ARGS`."""
        argv = self._command(name, *args)
        return subprocess.run(argv, env=self.env(name), capture_output=True, text=True)

    def is_healthy(self, name):
        form, *test = self.services[name]["healthcheck"]["test"]
        argv = ["sh", "-c", self._localised(test[0])] if form == "CMD-SHELL" else test
        return subprocess.run(argv, env=self.env(name)).returncode == 0
