"""Learning in a live system: k chunks cross real TCP relays on loopback, which delay them.

Each link is a relay. It holds a chunk back for a random time, stamps it and passes it on. The
policy knows the graph and the range of times, and sees only the stamps.

    python examples/live_relays.py
"""

import asyncio
import functools
import itertools
import json
import random
import time

import mmlp

# A link's ends, and its equally likely delays in ms. Via "c" is the fastest on average, but
# its rare long waits hold up the whole job.
LINKS = [
    ("s", "a", [12]),
    ("a", "t", [12]),
    ("s", "b", [12]),
    ("b", "t", [12]),
    ("s", "c", [0, 0, 0, 0, 0, 60]),
    ("c", "t", [10]),
    ("s", "t", [70]),
]
HOST, CHUNK = "127.0.0.1", "x" * 4096


async def send(ports: list[int], stamps: list[float], chunk: str) -> list[float]:
    """Hand a chunk to the first of ``ports``. Returns the stamps once it has passed them all."""
    if not ports:
        return stamps
    reader, writer = await asyncio.open_connection(HOST, ports[0])
    writer.write(json.dumps([ports[1:], stamps, chunk]).encode() + b"\n")
    answer = await reader.readline()
    writer.close()
    return json.loads(answer)


async def relay(
    delays: list[int],
    luck: random.Random,
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    ports, stamps, chunk = json.loads(await reader.readline())
    await asyncio.sleep(luck.choice(delays) / 1000)
    stamps = await send(ports, [*stamps, time.monotonic()], chunk)
    writer.write(json.dumps(stamps).encode() + b"\n")
    writer.close()


async def learn(rounds: int = 200) -> mmlp.Learner:
    servers = [
        await asyncio.start_server(functools.partial(relay, delays, random.Random(edge)), HOST, 0)
        for edge, (_, _, delays) in enumerate(LINKS)
    ]
    ports = [server.sockets[0].getsockname()[1] for server in servers]
    network = mmlp.Network([mmlp.Edge(u, v) for u, v, _ in LINKS], "s", "t", unit="ms", max_time=80)
    policy = mmlp.make_policy("sdcb-kl", network, k=2, seed=0)
    for _ in range(rounds):
        paths = policy.select()
        jobs = [send([ports[edge] for edge in path], [time.monotonic()], CHUNK) for path in paths]
        stamps = await asyncio.gather(*jobs)
        policy.update(
            paths, [[1000 * (b - a) for a, b in itertools.pairwise(row)] for row in stamps]
        )
    for server in servers:
        server.close()
    return policy


if __name__ == "__main__":
    learner = asyncio.run(learn())
    print(learner.edge_summary().round(1))
    for best in learner.best().paths:
        print("best route:", " -> ".join(map(str, learner.network.route(best))))
