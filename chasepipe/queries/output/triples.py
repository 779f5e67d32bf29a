"""Arrow batches of facts as lines of N-Triples or Turtle."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chasepipe.abox.columns import Mask, convert, integers, joined, keep, mask_of, matches, patch, scalar
from chasepipe.engines.algebra.keys import key_of
from chasepipe.files import locations
from chasepipe.logic.terms import IRI, NULL, RDF_TYPE, STRING, Constant
from chasepipe.queries.output import formats, targets

# The vocabulary for facts that are no triples.
RELATION, ARGUMENT = "urn:chasepipe:relation", "urn:chasepipe:arg"

_PLAIN = r"[A-Za-z0-9._~!$&'()*+,;=\-]"
_PATH = rf"(?:{_PLAIN}|[:@/?]|%[0-9A-Fa-f]{{2}})"
# Most IRIs, and none that RFC 3987 refuses. The parser decides on the others.
_SURELY_IRI = (
    rf"[A-Za-z][A-Za-z0-9+.\-]*:(?://{_PLAIN}*(?::[0-9]*)?(?:/{_PATH}*)?|{_PLAIN}{_PATH}*)(?:#{_PATH}*)?"
)
_PREFIXED = re.compile(r"(.*[#/:])([A-Za-z_][A-Za-z0-9_-]*)")
_ESCAPES = {
    **{code: f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0x85, 0x2028, 0x2029, 0xFEFF)},
    **{ord(each): f"\\{letter}" for each, letter in zip('"\\\n\r\t', '"\\nrt', strict=True)},
}
_ESCAPED = r'[\x00-\x1f"\\\x7f\x{85}\x{2028}\x{2029}\x{feff}]'


def is_iri(text: str) -> bool:
    from pyoxigraph import NamedNode

    try:
        NamedNode(text)
    except ValueError:
        return False
    return True


def usable_prefixes(prefixes: Mapping[str, str]) -> dict[str, str]:
    """By namespace."""
    return {
        namespace: name
        for name, namespace in sorted(prefixes.items(), reverse=True)
        if re.fullmatch("(?:[A-Za-z][A-Za-z0-9_-]*)?", name) and is_iri(namespace + "a") and is_iri(namespace)
    }


@dataclass(frozen=True, slots=True)
class TripleWriter:
    """Takes `predicate`, `arity`, and for each argument its text, its type and whether it is a `_subject`."""

    path: str  # a file, or with `is_folder` the folder of the parts
    is_folder: bool
    format: str
    base: str  # of the IRIs that are made for whatever needs one
    prefixes: Mapping[str, str]  # by namespace

    def __call__(self, number: int, batches: Iterator[pa.RecordBatch]) -> Mapping[str, int]:
        counts: Counter[str] = Counter()
        part = locations.join(self.path, targets.part_name(number, self.format))
        with targets.new_part(part if self.is_folder else self.path) as file:
            file.write(
                "".join(f"@prefix {name}: <{iri}> .\n" for iri, name in self.prefixes.items()).encode()
            )
            for batch in batches:
                columns = dict(zip(batch.schema.names, formats.strings(batch), strict=True))
                for arity in columns["arity"].unique().to_pylist():
                    chosen = mask_of(pc.equal(columns["arity"], scalar(arity)))
                    facts = {name: keep(column, chosen) for name, column in columns.items()}
                    file.write(formats.content(self._lines(facts, int(arity), number, counts)))
                    counts["facts"] += int(chosen.sum())
        return counts

    def _lines(self, facts: Mapping[str, pa.Array], arity: int, part: int, counts: Counter[str]) -> pa.Array:
        names = convert(facts["predicate"], self._name)
        terms = [self._terms(facts, f"arg{at}") for at in range(1, arity + 1)]
        given = [facts["predicate"], *(facts[f"arg{at}"] for at in range(1, arity + 1))]
        minted = list(map(self._is_minted, (names, *terms), given))
        counts["renamed"] += int(np.logical_or.reduce(minted).sum())
        if arity == 1:
            return joined(terms[0], " a " if self.format == "ttl" else f" <{RDF_TYPE}> ", names, " .\n")
        if arity == 2:
            return joined(terms[0], " ", names, " ", terms[1], " .\n")
        counts["reified"] += len(names)
        node = joined(f"_:f{part}_", integers(np.arange(len(names)) + counts["facts"]).cast(pa.string()))
        lines = [(node, f" <{ARGUMENT}{at}> ", term, " .\n") for at, term in enumerate(terms, 1)]
        return joined(node, f" <{RELATION}> ", names, " .\n", *(part for line in lines for part in line))

    def _is_minted(self, spelled: pa.Array, text: pa.Array) -> Mask:
        """An IRI of the user's may begin with the base too."""
        under = mask_of(pc.starts_with(spelled, f"<{self.base}"))
        return under & mask_of(pc.not_equal(spelled, joined("<", text, ">"))) if under.any() else under

    def _terms(self, facts: Mapping[str, pa.Array], column: str) -> pa.Array:
        terms, types = facts[column], facts[f"{column}_type"]
        is_subject = mask_of(facts[f"{column}_subject"].is_valid())
        for term_type in types.unique().to_pylist():
            own = mask_of(pc.equal(types, scalar(term_type)))
            if term_type == IRI:
                terms = patch(terms, own, self._iris)
            elif term_type == NULL:
                terms = patch(terms, own, _blank_nodes)
            else:
                mint = partial(convert, function=partial(self._minted, term_type=term_type))
                terms = patch(terms, own & is_subject, mint)
                terms = patch(terms, own & ~is_subject, partial(self._literals, term_type=term_type))
        return terms

    def _iris(self, text: pa.Array) -> pa.Array:
        def checked(each: str) -> str:
            return f"<{each}>" if is_iri(each) else self._minted(each, IRI)

        sure = matches(text, _SURELY_IRI)
        text = patch(text, sure, lambda part: joined("<", part, ">"))
        return patch(text, ~sure, lambda part: convert(part, checked))

    def _literals(self, text: pa.Array, term_type: str) -> pa.Array:
        odd = mask_of(pc.match_substring_regex(text, _ESCAPED))
        text = patch(text, odd, lambda part: convert(part, lambda each: each.translate(_ESCAPES)))
        tag = (
            "" if term_type == STRING else term_type if term_type[0] == "@" else f"^^{self._name(term_type)}"
        )
        return joined('"', text, f'"{tag}')

    def _minted(self, text: str, term_type: str) -> str:
        """From the key, so that different terms get different IRIs."""
        return f"<{self.base}{quote(key_of(Constant(text, term_type)), safe='')}>"

    def _name(self, name: str) -> str:
        """Of a predicate or a datatype."""
        if not is_iri(name):
            return f"<{self.base}{quote(name, safe='')}>"
        parts = _PREFIXED.fullmatch(name)
        return f"{self.prefixes[parts[1]]}:{parts[2]}" if parts and parts[1] in self.prefixes else f"<{name}>"


def _blank_nodes(labels: pa.Array) -> pa.Array:
    plain = matches(labels, "[A-Za-z0-9_]+")
    labels = patch(labels, plain, lambda part: joined("_:b", part))
    return patch(labels, ~plain, lambda part: convert(part, lambda label: f"_:x{label.encode().hex()}"))
