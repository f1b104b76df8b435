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


def compose_config(root):
    """What docker-compose makes of the shipped file and this folder's .env. It needs no engine."""
    shutil.copy(CHECKOUT / "docker-compose.yml", root)
    argv = [system_program("docker-compose"), "--profile", "kafka", "config"]
    env = {"PATH": os.environ["PATH"]}
    return subprocess.run(argv, cwd=root, env=env, capture_output=True, text=True)


class Stack:
    """Only addresses and folders are changed, to loopback and to the test's own."""

    def __init__(self, mosquitto, processes, variables):
        self.root, self.processes = mosquitto.root, processes
        with (self.root / ".env").open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in variables.items())
        config = compose_config(self.root)
        assert config.returncode == 0, config.stderr
        self.services = yaml.safe_load(config.stdout)["services"]
        self.kafka_port, redis_port, console_port, proxy_port = (free_port() for _ in range(4))
        self.proxy_port, self.url = proxy_port, f"http://127.0.0.1:{proxy_port}"
        self._local = {
            "mosquitto:1883": f"127.0.0.1:{mosquitto.port}",
            "redis:6379": f"127.0.0.1:{redis_port}",
            "kafka:9092": f"127.0.0.1:{self.kafka_port}",
            "console:8080": f"127.0.0.1:{console_port}",
            "listen 8080": f"listen 127.0.0.1:{proxy_port}",
            "-p 1883": f"-p {mosquitto.port}",
            "-p 6379": f"-p {redis_port}",
            "--port 6379": f"--port {redis_port}",
            "0.0.0.0": "127.0.0.1",
            "/tmp/nginx.pid": "nginx.pid",
        }
        self._console_port = console_port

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
        if "CRASHCALL_HTTP_PORT" in env:
            env["CRASHCALL_HTTP_PORT"] = str(self._console_port)
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        return env | {"PATH": path, "CRASHCALL_CONFIG": os.devnull}

    def start(self, *names):
        started = {
            name: self.processes.service(
                *self.services[name]["command"], env=self.env(name), wait=False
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
        alone = ["-g", "daemon off; master_process off;"]
        self.processes.start(Child("proxy", argv + alone, on_line=print), wait=False)
        until(lambda: not is_free(self.proxy_port))

    def run(self, name, *args):
        """As `docker compose exec NAME crashcall ARGS`."""
        return subprocess.run(crashcall(*args), env=self.env(name), capture_output=True, text=True)

    def is_healthy(self, name):
        form, *test = self.services[name]["healthcheck"]["test"]
        argv = ["sh", "-c", self._localised(test[0])] if form == "CMD-SHELL" else test
        return subprocess.run(argv, env=self.env(name)).returncode == 0
