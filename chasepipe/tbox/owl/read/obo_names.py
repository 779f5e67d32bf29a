"""The IRIs that the identifiers of an OBO file stand for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from chasepipe.tbox.owl.read.obo_stanzas import Stanza
from chasepipe.tbox.owl.read.vocabulary import STANDARD_PREFIXES

OBO = "http://purl.obolibrary.org/obo/"
OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
_URL = re.compile(r"[A-Za-z][\w+.\-]*://|(?:urn|mailto|file):")


class Names:
    def __init__(self, header: Stanza, stanzas: Iterable[Stanza]) -> None:
        self._header = header
        self._idspaces = {**STANDARD_PREFIXES, "oboInOwl": OBO_IN_OWL}
        self.prefixes = {"obo": OBO}
        for clause in header.tagged("idspace"):
            words, _ = clause.parts() or ([], {})
            if len(words) < 2:
                fix = "Write it as in: idspace: EX http://example.org/EX_"
                raise clause.error("an idspace needs a prefix and an IRI", fix)
            self._idspaces[words[0]] = self.prefixes[words[0]] = words[1]
        self._ontology = next((clause.text() for clause in header.tagged("ontology")), "")
        self.relations: dict[str, str] = {}  # by an id without a prefix
        for stanza in stanzas:
            prefix, colon, _ = stanza.id.partition(":")
            if not colon and stanza.kind == "Typedef":
                self.relations[stanza.id] = self.iri(_full_id(stanza))
            elif colon and prefix.isalnum() and prefix not in self._idspaces and not _URL.match(stanza.id):
                self.prefixes[prefix] = f"{OBO}{prefix}_"

    def iri(self, name: str) -> str:
        if _URL.match(name):
            return name
        prefix, colon, local = name.replace(" ", "%20").partition(":")
        if not colon:
            # TEMP is what other tools call an ontology without a name.
            base = self._ontology if _URL.match(self._ontology) else OBO + (self._ontology or "TEMP")
            return f"{base.removesuffix('#')}#{prefix}"
        if prefix in self._idspaces:
            return self._idspaces[prefix] + local
        return f"{OBO}{prefix}{'#_' if '_' in local else '_'}{local}"

    def relation(self, name: str, elsewhere: Mapping[str, str]) -> str:
        """A shorthand such as part_of may be defined by another file."""
        return self.relations.get(name) or elsewhere.get(name) or self.iri(name)

    def ontology_iris(self) -> list[str]:
        name = self._ontology
        if not name or _URL.match(name):
            return [name] if name else []
        versions = [f"{name}/{clause.text()}/{name}" for clause in self._header.tagged("data-version")]
        return [f"{OBO}{path}.{suffix}" for path in (name, *versions) for suffix in ("owl", "obo")]

    def imports(self) -> list[str]:
        """An import is an IRI, a path or the id of an ontology."""
        targets = [clause.text() for clause in self._header.tagged("import")]
        return [target if "." in target or ":" in target else f"{OBO}{target}.owl" for target in targets]


def _full_id(typedef: Stanza) -> str:
    """The xref that a shorthand stands for, by preference one into BFO or the Relation Ontology."""
    firsts = [word for clause in typedef.tagged("xref") for word in clause.text().split()[:1]]
    xrefs = [xref for xref in firsts if ":" in xref]
    preferred = [xref for xref in xrefs if xref.startswith(("BFO:", "RO:"))]
    return [*preferred, *xrefs, typedef.id][0]
