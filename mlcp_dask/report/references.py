"""The works to cite, as text and as BibTeX."""

import re
from dataclasses import dataclass

from mlcp_dask.results.words.wording import listed


@dataclass(frozen=True, eq=False)
class Reference:
    authors: tuple[str, ...]  #: each as "Given Family"
    year: int
    title: str
    #: Further fields of BibTeX: journal, volume, pages and doi, or an arXiv eprint, or both.
    fields: dict[str, str]

    @property
    def families(self) -> list[str]:
        return [re.findall(r"(?:von )?\S+$", author)[0] for author in self.authors]

    @property
    def short(self) -> str:
        return f"{listed(self.families)} ({self.year})"

    @property
    def in_brackets(self) -> str:
        return f"{listed(self.families)}, {self.year}"

    @property
    def text(self) -> str:
        known = self.fields
        parts = [f"{listed(self.authors)} ({self.year})", self.title]
        if "journal" in known:
            parts += ["{journal} {volume}, {pages}".format(**known), f"doi:{known['doi']}"]
        if "eprint" in known:
            parts.append(f"arXiv:{known['eprint']}")
        return f"{'. '.join(parts)}."

    @property
    def bibtex(self) -> str:
        fields = {"author": " and ".join(self.authors), "title": self.title, "year": self.year}
        fields |= self.fields | ({"archivePrefix": "arXiv"} if "eprint" in self.fields else {})
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        kind = "article" if "journal" in self.fields else "misc"
        word = next(word for word in self.title.replace("-", " ").split() if len(word) > 2)
        return f"@{kind}{{{self.families[0].lower()}{self.year}{word.lower()},\n{lines}}}"


PAPER = Reference(
    ("Kai Bergermann", "Francesco Tudisco"),
    2024,
    "Core-periphery detection in multilayer networks",
    {"eprint": "2412.04179"},
)
MULTIPLEX = Reference(
    ("Kai Bergermann", "M. Stoll", "Francesco Tudisco"),
    2024,
    "A nonlinear spectral core-periphery detection method for multiplex networks",
    {
        "journal": "Proceedings of the Royal Society A",
        "volume": "480",
        "pages": "20230914",
        "doi": "10.1098/rspa.2023.0914",
        "eprint": "2310.19697",
    },
)


def _article(authors: str, year: int, title: str, where: str) -> Reference:
    fields = zip(("journal", "volume", "pages", "doi"), where.split("; "), strict=True)
    return Reference(tuple(authors.split("; ")), year, title, dict(fields))


BLOCK_MODEL = _article(
    "Xiao Zhang; Travis Martin; M. E. J. Newman",
    2015,
    "Identification of core-periphery structure in networks",
    "Physical Review E; 91; 032803; 10.1103/PhysRevE.91.032803",
)
DEGREE_CORRECTED = _article(
    "Brian Karrer; M. E. J. Newman",
    2011,
    "Stochastic blockmodels and community structure in networks",
    "Physical Review E; 83; 016107; 10.1103/PhysRevE.83.016107",
)
DISCRETE = _article(
    "Stephen P. Borgatti; Martin G. Everett",
    2000,
    "Models of core/periphery structures",
    "Social Networks; 21; 375-395; 10.1016/S0378-8733(99)00019-2",
)
RICH = _article(
    "Athen Ma; Raúl J. Mondragón",
    2015,
    "Rich-cores in networks",
    "PLoS ONE; 10; e0119678; 10.1371/journal.pone.0119678",
)
TIERING = _article(
    "Ben Craig; Goetz von Peter",
    2014,
    "Interbank tiering and money center banks",
    "Journal of Financial Intermediation; 23; 322-347; 10.1016/j.jfi.2014.02.003",
)
