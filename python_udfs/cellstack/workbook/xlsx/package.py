"""The zip of XML parts that a workbook is."""

from __future__ import annotations

import fnmatch
import io
import itertools
import posixpath
import zipfile
import zlib
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote

from lxml import etree

from cellstack.errors import InputError
from cellstack.importers.files import read_bytes, refusal

Element: TypeAlias = etree._Element
MOST_UNPACKED_BYTES = 600_000_000
_OLE_MARK = b"\xd0\xcf\x11\xe0"


_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)


def parse_xml(content: bytes | str) -> Element:
    return etree.fromstring(content, _PARSER)


class Package:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        content = read_bytes(path)
        if content.startswith(_OLE_MARK):
            raise refusal(self.name, "This is an old .xls or a workbook with a password. Save it as a plain .xlsx.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise refusal(
                self.name, "This is not an Excel workbook, or it is damaged; expected an .xlsx file."
            ) from None
        if sum(member.file_size for member in self._zip.infolist()) > MOST_UNPACKED_BYTES:
            raise refusal(
                self.name,
                f"The workbook unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB.",
            )
        self._members = {member.filename.casefold(): member for member in self._zip.infolist()}
        self._changed: dict[str, bytes | None] = {}

    def damaged(self, part: str) -> InputError:
        return refusal(self.name, f"This is not an .xlsx workbook, or it is damaged: {part} cannot be read.")

    def parts_like(self, pattern: str) -> list[str]:
        return fnmatch.filter(self._members, pattern)

    def read(self, part: str) -> bytes:
        try:
            return self._changed.get(part.casefold()) or self._zip.read(self._members[part.casefold()])
        except (
            KeyError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            NotImplementedError,
            ValueError,
        ):
            raise self.damaged(part) from None

    def xml(self, part: str) -> Element:
        try:
            return parse_xml(self.read(part))
        except etree.XMLSyntaxError:
            raise self.damaged(part) from None

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id: the last word of each relation's type, and the part that it points to."""
        found = {}
        for relation in self.xml(_relations_part(part)):
            target = posixpath.normpath(
                posixpath.join("/", posixpath.dirname(part), unquote(relation.get("Target", "")))
            )
            found[relation.get("Id", "")] = (relation.get("Type", "").rpartition("/")[2], target.lstrip("/"))
        return found

    def put(self, part: str, content: Element | bytes) -> None:
        if not isinstance(content, bytes):
            content = etree.tostring(content, xml_declaration=True, encoding="UTF-8", standalone=True)
        self._changed[part.casefold()] = content

    def add_like(self, owner: str, sibling: str, root: Element) -> tuple[str, str]:
        """Add a part of the same type as another. Returns its name, and the id by which the owner knows it."""
        relations = self.relations(owner)
        names = ((f"{posixpath.dirname(sibling)}/sheet{n}.xml", f"rId{n}") for n in itertools.count(1))
        part, relation_id = next(
            pair for pair in names if pair[0].casefold() not in self._members and pair[1] not in relations
        )
        siblings_id = next(key for key, (_, target) in relations.items() if target == sibling)
        for listing, key, old, new in (
            (_relations_part(owner), "Id", siblings_id, {"Id": relation_id, "Target": f"/{part}"}),
            ("[Content_Types].xml", "PartName", f"/{sibling}", {"PartName": f"/{part}"}),
        ):
            entries = self.xml(listing)
            for entry in [entry for entry in entries if entry.get(key) == old]:
                etree.SubElement(entries, entry.tag, {str(name): str(value) for name, value in entry.items()} | new)
            self.put(listing, entries)
        self._members[part.casefold()] = zipfile.ZipInfo(part)
        self.put(part, root)
        return part, relation_id

    def remove(self, owner: str, relation_id: str) -> None:
        """Take out a part, and both mentions of it."""
        part = self.relations(owner)[relation_id][1]
        self._changed[part.casefold()] = None
        for listing, key, value in (
            (_relations_part(owner), "Id", relation_id),
            ("[Content_Types].xml", "PartName", f"/{part}"),
        ):
            root = self.xml(listing)
            for entry in [entry for entry in root if entry.get(key) == value]:
                root.remove(entry)
            self.put(listing, root)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as packed:
            for key, member in self._members.items():
                if self._changed.get(key, b"") is not None:
                    packed.writestr(zipfile.ZipInfo(member.filename), self.read(key), zipfile.ZIP_DEFLATED, 1)
        return buffer.getvalue()


def _relations_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
