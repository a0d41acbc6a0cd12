"""What one column's heading and values say of the role that it could have."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from mlcp_dask.readers.parsing.numbers import (
    MISSING_WORDS,
    BadValue,
    could_be_thousands,
    guess_decimal,
    parse_number,
)
from mlcp_dask.readers.tables.direction import DIRECTIONS
from mlcp_dask.readers.tables.groups.member_lists import BRACKETS, delimiter_in, members_of

_WORDS = {
    "layer": "layer relation relationship rel type kind category mode channel predicate k "
    "interaction product commodity sector carrier airline",
    "weight": "weight weights w value values val v n nb nbr num count counts amount total sum "
    "score freq frequency volume quantity flow flows strength rating visits passengers trips",
    "members": "au author authors members cast actors characters participants inventors",
    "time": "t ts time timestamp date datetime day week month year yr period",
    "bound": "begin start onset end stop until terminus lat latitude lon long lng longitude",
    "id": "id ids code index key name zip fips",
}
#: Words that add nothing to a heading, as in ``edge type`` or ``kind of tie``.
_FILLERS = {*_WORDS["id"].split(), "edge", "link", "tie", "of"}
_ROW_NUMBERS = re.compile(r"|Unnamed: 0|__index_level_0__|__null_dask_index__")
_DATE = re.compile(r"\d{4}-?W\d\d.*|\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*")
_CODE = re.compile(r"0\d+")
#: Unix time from 1990 to 2040, in seconds and in milliseconds.
_EPOCHS = ((6.3e8, 2.2e9), (6.3e11, 2.2e12))
_YEARS = (1700, 2100)
#: With fewer rows, values recur or fail to by chance.
FEW_ROWS = 10


@dataclass(frozen=True)
class ColumnProfile:
    heading: str | None
    values: Sequence[str]
    decimal: str | None

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.values)

    @cached_property
    def words(self) -> list[str]:
        """The heading in pieces: ``fromNode_1`` is from, node and 1."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading or "")
        return re.findall(r"[^\W\d_]+|\d+", spaced.lower())

    @cached_property
    def numbers(self) -> dict[str, float]:
        """The number that each value is, missing ones apart. Empty if any is something else."""
        filled = [value for value in self.counts if value.lower() not in MISSING_WORDS]
        decimal = self.decimal or guess_decimal(filled, "") or "."
        try:
            return {v: float(v) if v.isdecimal() else parse_number(v, decimal) for v in filled}
        except BadValue:
            return {}

    @cached_property
    def amounts(self) -> list[float]:
        """The number in each row, with 0 for a missing one."""
        return [self.numbers.get(value, 0) for value in self.values]

    @cached_property
    def span(self) -> tuple[float, float]:
        return min(self.numbers.values(), default=0), max(self.numbers.values(), default=0)

    @cached_property
    def has_fractions(self) -> bool:
        return not all(number.is_integer() for number in self.numbers.values())

    @property
    def loses_rows(self) -> bool:
        """Whether some of its values are missing or negative, and so no weights."""
        return len(self.numbers) < len(self.counts) or self.span[0] < 0

    @property
    def has_unclear_commas(self) -> bool:
        marked = [value for value in self.numbers if "," in value]
        return self.decimal is None and bool(marked) and all(map(could_be_thousands, marked))

    @cached_property
    def share_of_zeros(self) -> float:
        zeros = sum(self.counts[value] for value, number in self.numbers.items() if number == 0)
        return zeros / max(1, len(self.values))

    @property
    def is_unique(self) -> bool:
        return len(self.counts) == len(self.values)

    @property
    def is_row_number(self) -> bool:
        return self.heading is not None and bool(_ROW_NUMBERS.fullmatch(self.heading))

    @cached_property
    def is_time(self) -> bool:
        if self.numbers:
            return any(low < self.span[0] and self.span[1] < high for low, high in _EPOCHS)
        return bool(self.counts) and all(map(_DATE.fullmatch, self.counts))

    @cached_property
    def is_rising(self) -> bool:
        """Whether its numbers ascend, as those do that count rows or seconds."""
        return len(self.numbers) > max(3, 50 * sum(a > b for a, b in pairwise(self.amounts)))

    @property
    def is_year(self) -> bool:
        return not self.has_fractions and _YEARS[0] < self.span[0] <= self.span[1] < _YEARS[1]

    @property
    def things(self) -> list[str]:
        """The words of the heading that say what it holds: ``BuyerId`` holds buyers."""
        return [word for word in self.words if word not in _FILLERS]

    @property
    def family(self) -> str:
        """What it has in common with its like: being a flag, or its heading less any numbers."""
        return "" if {*self.amounts} == {0, 1} else re.sub(r"\d+", "#", self.heading or "")

    @property
    def is_nominal(self) -> bool:
        return not self.numbers or self.is_called("id")

    @cached_property
    def could_be_ids(self) -> bool:
        if "" in self.counts or self.is_row_number or self.is_time or self.list_delimiter:
            return False
        is_amount = self.has_fractions or self.span[0] < 0 or self.is_called("weight", "time")
        return not (self.numbers and is_amount)

    @property
    def could_be_layer(self) -> bool:
        """Whether it holds names that recur. Numbers that leave many gaps are amounts."""
        distinct, rows = len(self.counts), len(self.values)
        is_other = {*map(str.lower, self.counts)} <= {*DIRECTIONS} or distinct == 1 < rows
        if is_other or not self.could_be_ids or (self.numbers and self.is_called("bound")):
            return False
        is_spread = self.span[1] - self.span[0] > 2 * distinct > FEW_ROWS
        return self.is_only_called("layer") or (distinct <= max(3, rows / 2) and not is_spread)

    @property
    def could_be_weight(self) -> bool:
        is_other = self.is_time or self.is_year or any(map(_CODE.fullmatch, self.numbers))
        is_other |= self.is_row_number or self.is_called("time", "bound", "id")
        is_other |= self.is_only_called("layer") or (self.is_rising and self.is_unique)
        return self.span[1] > 0 and (self.is_only_called("weight") or not is_other)

    @cached_property
    def list_delimiter(self) -> str | None:
        """What parts its cells, if they are lists: of differing length, with members that recur."""
        mark = None if self.numbers or self.is_time else delimiter_in(self.counts)
        if mark is None:
            return None
        lists = [members_of(cell, mark) for cell in self.counts if cell]
        lengths, members = {len(each) for each in lists}, [m for each in lists for m in each]
        if mark == BRACKETS:  # tuples of one length are ids, as of a node in a layer
            is_id = len(lengths) == 1 and all(cell[:1] == "(" for cell in self.counts)
            return mark if max(lengths) > 1 and not is_id else None
        recur = max(lengths) > 2 and len(set(members)) < 0.9 * len(members)
        return mark if len(lengths) > 1 and (recur or self.is_called("members")) else None

    def is_called(self, *kinds: str) -> bool:
        """A word of one letter counts only as the whole heading."""
        words = [word for word in self.words if len(word) > 1 or len(self.words) == 1]
        return any(word in _WORDS[kind].split() for kind in kinds for word in words)

    def is_only_called(self, kind: str) -> bool:
        return " ".join(self.things) in _WORDS[kind].split()
