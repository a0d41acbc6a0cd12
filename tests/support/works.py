"""Three OpenAlex works, and their network worked out on paper."""

URL = "https://openalex.org/"


def work(number, year, authors, concepts, cites):
    return {
        "id": f"{URL}W{number}",
        "publication_year": year,
        "authorships": [
            {"author": {"id": a and URL + a, "display_name": NAMES.get(a)}} for a in authors
        ],
        "concepts": [
            {"id": URL + c, "display_name": c.lower(), "level": 0, "score": "0.0"} for c in concepts
        ]
        + [{"id": URL + "C9", "display_name": "fine", "level": 2}],
        "topics": [{"field": {"id": URL + "fields/26", "display_name": "Mathematics"}}],
        "referenced_works": [f"{URL}W{cited}" for cited in cites],
    }


NAMES = {"A1": "Bing-Hong Wang", "A2": "Ada", "A3": "bing hong WANG"}
WORKS = [
    work(1, 2001, ["A1", None, "A9999999999"], ["C1"], [404]),
    work(2, 2002, ["A1", "A2", "A2"], ["C1", "C2"], [1, 1]),
    work(3, 2003, ["A3"], ["C2"], [1, 2]),
]
# W2 cites W1: 2 authors × 2 disciplines share the weight. W3 cites W1 whole, and W2 in quarters.
BY_HAND = {
    **{(a, c, "A1", "C1"): 1 / 4 for a in ("A1", "A2") for c in ("C1", "C2")},
    **{("A3", "C2", a, c): 1 / 4 for a in ("A1", "A2") for c in ("C1", "C2")},
    ("A3", "C2", "A1", "C1"): 1 + 1 / 4,
}
