"""The network that ``live_relays.py`` routes over: a TCP server on loopback for each city.

Each link is one connection, which all its parts share. The relay at the far end holds a part for
the link's delay, passes it on, and passes the answer back. A cancellation follows the part along
its route. Nothing here uses mmlp: in your service, ``Overlay.send`` is your own transport.

Messages are lines of JSON: ``[number, request, route]`` sends a part, ``[number]`` cancels it, and
``[number, stored]`` answers it.
"""

import asyncio
import contextlib
import itertools
import json
import random
import socket
from collections.abc import AsyncIterator, Hashable, Sequence
from typing import Any, Self

SOURCE = "Sydney"
SINK = "London"
# Each link's median time for an upload, in ms. It is about three round trips between the cities,
# for TCP, TLS and the data.
LINKS = {
    ("Sydney", "Singapore"): 285,
    ("Sydney", "Tokyo"): 330,
    ("Sydney", "Seattle"): 450,
    ("Singapore", "Dubai"): 255,
    ("Singapore", "London"): 480,
    ("Tokyo", "Seattle"): 270,
    ("Tokyo", "London"): 660,
    ("Dubai", "London"): 345,
    ("Seattle", "London"): 405,
}
JITTER = 0.1  # The standard deviation of the logarithm of a link's time.
STALL_CHANCE = 0.03  # The chance that a hop loses a packet, and waits to send it again.
STALL_MS = 1000


def link_delay_ms(request: int, link: tuple[str, str]) -> float:
    """Return what a link takes for a request. It is the same whichever router sent it there."""
    generator = random.Random(f"{request} {link}")
    delay = LINKS[link] * generator.lognormvariate(0, JITTER)
    if generator.random() < STALL_CHANCE:
        delay += STALL_MS
    return delay


def reserve_port() -> socket.socket:
    """Return a socket on a free loopback port, which refuses connections until it listens."""
    listener = socket.socket(proto=socket.IPPROTO_TCP)  # Only then does asyncio set TCP_NODELAY.
    listener.bind(("127.0.0.1", 0))
    return listener


def write_message(writer: asyncio.StreamWriter, *fields: object) -> None:
    if not writer.is_closing():
        writer.write(json.dumps(fields).encode() + b"\n")


async def read_messages(reader: asyncio.StreamReader) -> AsyncIterator[list[Any]]:
    """Yield messages until the connection closes or breaks."""
    with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
        while True:
            yield json.loads(await reader.readuntil())


class Relay:
    """One city's server. It adds ``extra_ms`` to every part that it carries."""

    def __init__(self, overlay: "Overlay") -> None:
        self.overlay = overlay
        self.extra_ms = 0.0
        self.listener = reserve_port()
        self._server: asyncio.Server | None = None
        self._connections: set[asyncio.StreamWriter] = set()

    async def start(self) -> None:
        if self._server is None:
            self._server = await asyncio.start_server(self._serve, sock=self.listener)

    def kill(self) -> None:
        """Drop the parts that the relay holds, and refuse new ones until it is started again."""
        if self._server is not None:
            self._server.close()
            self._server = None
            self.listener = reserve_port()  # Another program might take the old port.
        for connection in self._connections:
            connection.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        parts: dict[int, asyncio.Task[None]] = {}

        async def answer(number: int, request: int, route: list[str]) -> None:
            write_message(writer, number, await self._forward(request, route))
            del parts[number]

        if self._server is None:  # The relay was killed while it accepted this connection.
            writer.close()
        self._connections.add(writer)
        async for number, *part in read_messages(reader):
            if part:
                parts[number] = asyncio.create_task(answer(number, *part))
            elif number in parts:
                parts.pop(number).cancel()
        for task in parts.values():
            task.cancel()
        self._connections.remove(writer)
        writer.close()

    async def _forward(self, request: int, route: list[str]) -> bool:
        """Carry a part that is on the first link of ``route``, and tell whether it was stored."""
        delay_ms = link_delay_ms(request, (route[0], route[1])) + self.extra_ms
        await asyncio.sleep(delay_ms / 1000)
        try:
            if route[1] != SINK:
                await self.overlay.send(request, route[1:])
        except ConnectionError:
            return False
        return True


class Link:
    """The sending end of a link. It connects to the relay whenever it has no connection."""

    def __init__(self, relay: Relay) -> None:
        self._relay = relay
        self._writer: asyncio.StreamWriter | None = None
        self._connecting = asyncio.Lock()
        self._numbers = itertools.count()
        self._answers: dict[int, asyncio.Future[bool]] = {}

    async def send(self, request: int, route: Sequence[Hashable]) -> None:
        writer = await self._connect()
        number = next(self._numbers)
        self._answers[number] = asyncio.get_running_loop().create_future()
        write_message(writer, number, request, route)
        try:
            if not await self._answers[number]:
                raise ConnectionError(f"the part was lost after {route[0]}")
        except asyncio.CancelledError:
            write_message(writer, number)
            raise
        finally:
            del self._answers[number]

    async def _connect(self) -> asyncio.StreamWriter:
        async with self._connecting:
            if self._writer is None:
                address = self._relay.listener.getsockname()
                reader, self._writer = await asyncio.open_connection(*address)
                self._receiving = asyncio.create_task(self._receive(reader, self._writer))
            return self._writer

    async def _receive(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async for number, stored in read_messages(reader):
            self._settle(number, stored)
        self._writer = None
        writer.close()
        for number in self._answers:
            self._settle(number, stored=False)

    def _settle(self, number: int, stored: bool) -> None:
        answer = self._answers.get(number)
        if answer is not None and not answer.done():
            answer.set_result(stored)


class Overlay:
    """All the relays, which run inside ``async with``."""

    def __init__(self) -> None:
        cities = {city for _, city in LINKS}
        self.relays = {city: Relay(self) for city in cities}
        self._links: dict[tuple[Hashable, Hashable], Link] = {
            (tail, head): Link(self.relays[head]) for tail, head in LINKS
        }

    async def __aenter__(self) -> Self:
        for relay in self.relays.values():
            await relay.start()
        return self

    async def __aexit__(self, *error: object) -> None:
        for relay in self.relays.values():
            relay.kill()
            relay.listener.close()
        await asyncio.sleep(0.1)  # Both ends see their connections close.

    async def send(self, request: int, route: Sequence[Hashable]) -> None:
        """Send a part along a route, and wait for it to be stored. Raise ConnectionError if not."""
        await self._links[route[0], route[1]].send(request, route)
