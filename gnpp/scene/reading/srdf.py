"""The pairs of links that an SRDF excuses from collision tests."""

from collections.abc import Collection
from pathlib import Path

from gnpp.base.files import read_text
from gnpp.base.notes import note
from gnpp.scene.reading.xml_tree import parse_xml


def untested_pairs(file: Path, links: Collection[str]) -> frozenset[frozenset[str]]:
    robot = parse_xml(read_text(file), file)
    if robot.tag != "robot" or robot.all("link"):
        raise robot.error("is not an SRDF, which is a <robot> with <disable_collisions> elements and no <link>")
    pairs = frozenset(frozenset((tag.text("link1"), tag.text("link2"))) for tag in robot.all("disable_collisions"))
    if strangers := sorted(frozenset().union(*pairs) - set(links)):
        note(f"{file.name} names links that the robot does not have: {', '.join(strangers[:6])}")
    return pairs
