"""A cheap HTTP API on loopback. Run by itself, it prints its address and serves until killed."""

import asyncio
import json
import random
from typing import Any

ACCOUNTS = 10_000_000


class Service(asyncio.Protocol):
    """A heavy-tailed network that is made up as it is asked for, and so costs next to nothing."""

    requests = 0

    def connection_made(self, transport: Any) -> None:
        self._transport, self._received = transport, b""

    def data_received(self, data: bytes) -> None:
        self._received += data
        if not self._received.endswith(b"\r\n\r\n"):
            return
        path, self._received = self._received.split(b" ")[1].decode(), b""
        if path == "/requests":
            self._reply(Service.requests)
            return
        _, _, account, *wants_list = path.split("/")
        Service.requests += 1
        chance = random.Random(account)
        follows = [int(ACCOUNTS * chance.random() ** 3) for _ in range(chance.randint(0, 20))]
        followers = int(10 / 3 * (ACCOUNTS / (int(account) + 1)) ** (2 / 3))
        profile = {"id": account, "in": followers, "out": len(follows)}
        self._reply(follows if wants_list else profile)

    def _reply(self, answer: Any) -> None:
        body = json.dumps(answer).encode()
        self._transport.write(
            b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        )


async def listen() -> tuple[asyncio.Server, str]:
    server = await asyncio.get_running_loop().create_server(Service, "127.0.0.1", 0, backlog=1024)
    return server, f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"


def job(url: str, method: Any, requests: int, **keys: Any) -> dict[str, Any]:
    profile = {"items": "@", "id": "id", "in_degree": '"in"', "out_degree": "out"}
    source = {
        "adapter": "rest",
        "base_url": url,
        "kind": "directed",
        "sample": {"id_range": [0, ACCOUNTS - 1]},
        "endpoints": {
            "accounts": {"path": "/users/{id}", **profile},
            "neighbors": {"path": "/users/{id}/following", "items": "@", "id": "@"},
        },
        **keys,
    }
    return {"source": source, "method": method, "budget": {"requests": requests}}


async def _serve() -> None:
    server, url = await listen()
    print(url, flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_serve())
