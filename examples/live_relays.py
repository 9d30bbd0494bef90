"""A message crosses real TCP relays on loopback, in parts.

Each link is a relay. It holds a part back for a random time, stamps it and passes it on. First a
spare part saves time. Then a policy that sees only the stamps learns the routes, while one relay
is killed and brought back.

    python examples/live_relays.py
"""

import asyncio
import itertools
import json
import math
import random
import statistics
import time
from collections import Counter
from typing import Any

import mmlp

HOST, TIMEOUT_MS = "127.0.0.1", 500
# A link's ends, and its equally likely delays in ms.
STALLING = [("s", "t", [2, 2, 2, 2, 2, 60])] * 3
UNEQUAL = [("s", "a", [1]), ("a", "t", [1]), ("s", "b", [1]), ("b", "t", [1]), ("s", "t", [25])]
Answer = tuple[list[float], Any]  # The stamps, and the part or None if it was lost.


async def send(ports: list[int], stamps: list[float], part: int) -> Answer:
    """Hand a part to the first of ``ports``, which passes it on."""
    if not ports:
        return stamps, part
    try:
        reader, writer = await asyncio.open_connection(HOST, ports[0])
    except OSError:
        return stamps, None
    writer.write(json.dumps([ports[1:], stamps, part]).encode() + b"\n")
    answer = await reader.readline()
    writer.close()
    return json.loads(answer)


class Relay:
    def __init__(self, delays: list[int], seed: int) -> None:
        self.delays, self.luck, self.port = delays, random.Random(seed), 0

    async def start(self) -> "Relay":
        self.server = await asyncio.start_server(self.forward, HOST, self.port)
        self.port = self.server.sockets[0].getsockname()[1]
        return self

    async def forward(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        ports, stamps, part = json.loads(await reader.readline())
        await asyncio.sleep(self.luck.choice(self.delays) / 1000)
        answer = await send(ports, [*stamps, time.monotonic()], part)
        writer.write(json.dumps(answer).encode() + b"\n")
        writer.close()


async def carry(relays: list[Relay], path: tuple[int, ...], part: int) -> Answer:
    return await send([relays[edge].port for edge in path], [time.monotonic()], part)


async def deliver(relays: list[Relay], paths: mmlp.Paths, message: int) -> float:
    """Send two halves, and on a third path their XOR. Returns the ms until any two give it back."""
    halves, start = divmod(message, 2**2048), time.monotonic()
    parts = [*halves, halves[0] ^ halves[1]]
    jobs = [asyncio.create_task(carry(relays, *each)) for each in zip(paths, parts, strict=False)]
    while len(got := {j: job.result()[1] for j, job in enumerate(jobs) if job.done()}) < 2:
        await asyncio.wait([job for job in jobs if not job.done()], return_when="FIRST_COMPLETED")
    taken = 1000 * (time.monotonic() - start)
    high, low = (got[j] if j in got else got[1 - j] ^ got[2] for j in (0, 1))
    assert high * 2**2048 + low == message
    await asyncio.wait(jobs)
    return taken


async def try_a_spare(messages: int = 100) -> list[float]:
    """The mean time without a spare part, and with one."""
    relays = [await Relay(delays, seed).start() for seed, (*_, delays) in enumerate(STALLING)]
    network = mmlp.Network([mmlp.Edge(u, v, mmlp.Discrete(ms)) for u, v, ms in STALLING], "s", "t")
    means = []
    for spare in (0, 1):
        best = mmlp.solve(network, k=2 + spare, spare=spare)
        times = [
            await deliver(relays, best.paths, random.getrandbits(4096)) for _ in range(messages)
        ]
        means.append(statistics.mean(times))
        print(
            f"spare={spare}: {means[-1]:.1f} ms measured, {best.expected_longest:.1f} ms expected"
        )
    for relay in relays:
        relay.server.close()
    return means


async def play(policy: mmlp.Learner, relays: list[Relay], title: str, jobs: int) -> Counter[str]:
    """Counts the routes that were taken, and the parts that were lost."""
    tally = Counter[str]()
    for _ in range(jobs):
        paths, times = policy.select(), []
        answers = await asyncio.gather(*(carry(relays, path, 1) for path in paths))
        for path, (stamps, part) in zip(paths, answers, strict=True):
            row = [1000 * (after - before) for before, after in itertools.pairwise(stamps)]
            # A part that is lost times out on that hop, and says nothing of the later ones.
            times.append([*row, math.inf, *[None] * len(path)][: len(path)])
            tally["lost" if part is None else "-".join(map(str, policy.network.route(path)))] += 1
        policy.update(paths, times)
    print(f"{title}, {jobs} jobs: {dict(tally.most_common())}")
    return tally


async def learn() -> list[Counter[str]]:
    relays = [await Relay(delays, seed).start() for seed, (*_, delays) in enumerate(UNEQUAL)]
    edges = [mmlp.Edge(u, v) for u, v, _ in UNEQUAL]
    network = mmlp.Network(edges, "s", "t", unit="ms", max_time=TIMEOUT_MS)
    policy = mmlp.make_policy("adaptive", network, k=2)
    tallies = [await play(policy, relays, "All is well", 150)]
    relays[0].server.close()
    tallies.append(await play(policy, relays, "The relay from s to a is dead", 50))
    await relays[0].start()
    await play(policy, relays, "It is back, and is found at a recheck", 600)
    tallies.append(await play(policy, relays, "Afterwards", 50))
    for relay in relays:
        relay.server.close()
    return tallies


if __name__ == "__main__":
    plain, spared = asyncio.run(try_a_spare())
    print(f"The spare part saves {1 - spared / plain:.0%}, for 50% more traffic.\n")
    asyncio.run(learn())
