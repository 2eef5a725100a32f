"""The labelled records of a JCAMP-DX file, block by block."""

import re
from dataclasses import dataclass, field

from ...support.errors import FormatError
from ...support.instruments.fields import leading_number

_LABELLED = re.compile(r'[\s"]*##([^=]*)=(.*)')
_BARE_END = re.compile(r'[\s"]*##\s*END[\s",;]*', re.IGNORECASE)
_IGNORED_IN_LABELS = re.compile(r"[\s_/-]")

Lines = list[tuple[int, str]]  # each with its number in the file


@dataclass
class Records:
    """One block of a file.

    Attributes
    ----------
    lines : dict
        The lines of each record, by its label in plain form such as "DATATYPE".
    spellings : dict
        Each label as the file writes it.
    parent : Records or None
        The block that this one lies in.
    children : int
        The number of blocks that lie in this one.
    """

    lines: dict[str, Lines] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    parent: "Records | None" = None
    children: int = 0

    def text(self, label: str) -> str:
        return " ".join(line for _, line in self.lines.get(label, [])).strip()

    def number(self, label: str) -> float:
        return leading_number(self.text(label))


def split_blocks(lines: list[str], name: str) -> list[Records]:
    """Return every block in the order in which it opens. Blocks nest, or follow each other."""
    blocks: list[Records] = []
    unclosed: list[Records] = []
    record: Lines = []
    for number, line in enumerate(lines, 1):
        line = line.partition("$$")[0].replace("\x1a", "")
        if labelled := _LABELLED.match("##END=" if _BARE_END.fullmatch(line) else line):
            label, line, record = _IGNORED_IN_LABELS.sub("", labelled[1]).upper(), labelled[2], []
            if label == "END":
                del unclosed[-1:]
                continue
            if not unclosed or (label == "TITLE" and label in unclosed[-1].lines):
                if unclosed:
                    unclosed[-1].children += 1
                blocks.append(Records(parent=unclosed[-1] if unclosed else None))
                unclosed.append(blocks[-1])
            if label in ("XYDATA", "XYPOINTS") and label in unclosed[-1].lines:
                raise FormatError(
                    f"{name} is damaged: line {number} starts a block's second table."
                )
            first_record = unclosed[-1].lines.setdefault(label, record)
            unclosed[-1].spellings.setdefault(label, labelled[1])
            if label == "CONCENTRATIONS":  # some programs repeat the label for each component
                record = first_record
        if line := line.strip().strip('"').rstrip(",;\t"):
            record.append((number, line))
    for block in blocks:
        stated = block.number("BLOCKS")
        if block.children and block.children < stated:
            raise FormatError(
                f"{name} is cut short: it has {block.children} of its {stated:g} blocks."
            )
    for block in unclosed:
        # Some programs leave out the last ##END= of a file whose blocks are all there.
        is_remark = len(blocks) > 1 and "TITLE" not in block.lines and "XYDATA" not in block.lines
        if not (is_remark or block.children >= block.number("BLOCKS") > 0):
            raise FormatError(f"{name} is cut short: a block does not end with ##END=.")
    return blocks
