"""Write a made-up ping log, to try mmlp on: python examples/make_ping_log.py pings.csv

Eight hosts between Lisbon and Helsinki ping their neighbours once a minute for a day. Nothing here
was measured. The log only has the habits of real ones: each link has a floor that its distance
sets, a little jitter above that, spells of congestion, and some lost pings.
"""

import argparse
import csv
import datetime
import random
from collections.abc import Iterator
from typing import NamedTuple

START = datetime.datetime(2026, 3, 2)
MINUTES = 24 * 60
SPELL_MINUTES = 6  # The mean length of a spell of congestion.
JITTER = 0.05  # The mean delay above the floor on a quiet link, as a share of the floor.
QUEUE_MS = 60  # The mean further delay in a spell.
QUIET_LOSS = 0.001  # The chance that a ping is lost on a quiet link.
CONGESTED_LOSS = 0.05


class Link(NamedTuple):
    """A one-way link, with its least time and the share of the day for which it is congested."""

    source: str
    target: str
    floor_ms: float
    congested_share: float


LINKS = [
    Link("lisbon", "madrid", 9, 0.03),
    Link("lisbon", "london", 27, 0.02),
    Link("lisbon", "paris", 24, 0.08),
    Link("madrid", "paris", 17, 0.03),
    Link("madrid", "frankfurt", 26, 0.04),
    Link("london", "amsterdam", 7, 0.03),
    Link("london", "stockholm", 27, 0.03),
    Link("paris", "amsterdam", 9, 0.02),
    Link("paris", "frankfurt", 9, 0.12),
    Link("amsterdam", "stockholm", 20, 0.05),
    Link("amsterdam", "helsinki", 28, 0.04),
    Link("frankfurt", "stockholm", 21, 0.03),
    Link("frankfurt", "helsinki", 24, 0.06),
    Link("stockholm", "helsinki", 7, 0.02),
]


def pings(link: Link, rng: random.Random) -> Iterator[str]:
    """Yield the link's cell for each minute: a time in milliseconds, or the word ``timeout``."""
    chance_to_end = 1 / SPELL_MINUTES
    chance_to_start = chance_to_end * link.congested_share / (1 - link.congested_share)
    congested = False
    while True:
        if rng.random() < (chance_to_end if congested else chance_to_start):
            congested = not congested
        time = link.floor_ms * (1 + JITTER * rng.expovariate(1))
        if congested:
            time += QUEUE_MS * rng.expovariate(1)
        is_lost = rng.random() < (CONGESTED_LOSS if congested else QUIET_LOSS)
        yield "timeout" if is_lost else f"{time:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a made-up ping log.")
    parser.add_argument("file", help="the CSV file to write")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another day")
    flags = parser.parse_args()
    rng = random.Random(flags.seed)
    cells = {link: pings(link, rng) for link in LINKS}
    with open(flags.file, "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["timestamp", "from", "to", "rtt_ms"])
        for minute in range(MINUTES):
            moment = START + datetime.timedelta(minutes=minute)
            for link in LINKS:
                writer.writerow([moment, link.source, link.target, next(cells[link])])


if __name__ == "__main__":
    main()
