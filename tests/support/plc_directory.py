"""Bluesky's own PLC server on PostgreSQL, from the packages that the devnet installed.

The devnet runs the same server on a store in memory, whose export is always empty.
"""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx

# It ends with its standard input, and `pg_virtualenv` then removes the database.
_SERVER = """
const { Database, PlcServer } = require('@did-plc/server')
const db = Database.postgres({ url: `postgresql://127.0.0.1:${process.env.PGPORT}/postgres` })
db.migrateToLatestOrThrow().then(async () => {
  const server = await PlcServer.create({ db, port: 0 }).start()
  console.log(`http://127.0.0.1:${server.address().port}`)
  process.stdin.on('end', () => process.exit(0)).resume()
})
"""


@contextmanager
def plc_directory():
    """Gives the address of an empty directory."""
    usual = Path(os.environ.get("TMPDIR", "/tmp")) / "bluesky-devnet"
    cache = Path(os.environ.get("BLUESKY_DEVNET_CACHE", usual))
    [node] = cache.glob("node_modules/node-linux-*/bin/node")
    command = ["pg_virtualenv", "-t", node, "--import", "./loopback.mjs", "--input-type=commonjs"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, "-e", _SERVER], cwd=cache, text=True, **pipes) as server:
        try:
            url = next((line.strip() for line in server.stdout if line.startswith("http")), None)
            assert url, "the directory did not start: see its standard error"
            yield url
        finally:
            server.communicate()


def copy_operations(dids, source, target):
    """The target checks each operation's signature, as it would a new one's."""
    with httpx.Client(trust_env=False) as client:
        for did in dids:
            for operation in client.get(f"{source}/{did}/log").raise_for_status().json():
                client.post(f"{target}/{did}", json=operation).raise_for_status()
