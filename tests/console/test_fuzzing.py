import os
import subprocess
import sys

from tests.console.records import crash, store_crashes

# With a real crash, so that requests get past the 404.
CONFIG = """
[parameters]
"path.crash_id" = "c1"
"""


def test_schemathesis_finds_no_server_error(processes, env, address, secret, sync_store, tmp_path):
    store_crashes(sync_store, crash(location={"lat": 42.5, "lon": 1.5}))
    processes.service("locator", env=env)
    processes.service("console", env=env)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    result = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{address}/openapi.json"),
            *("--header", f"Authorization: Bearer {secret}"),
            *("--checks", "not_a_server_error,response_schema_conformance"),
            *("--include-path-regex", "^/api/"),  # /health is 503 by design, with no notifier
            *("--phases", os.environ.get("FUZZ_PHASES", "examples,fuzzing")),
            *("--max-examples", os.environ.get("FUZZ_EXAMPLES", "10")),
            *("--seed", "1", "--generation-database", "none"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    print(result.stdout, result.stderr)
    assert result.returncode == 0
    assert "Tested: " in result.stdout
