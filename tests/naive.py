"""The oracle: a naive restricted chase that shares no code with the product.

An atom is a tuple of its predicate and terms. A variable is upper-case text, a constant lower-case
text, and a null a number. A rule is (head, body); the predicate "=" equates, and no head forbids.
"""

from itertools import count, product


class Inconsistent(Exception):
    pass


class TooLarge(Exception):
    pass


def is_variable(term):
    return isinstance(term, str) and term[0].isupper()


class NaiveChase:
    def __init__(self, rules, facts, unique_names=True, max_depth=6, max_facts=600):
        self.facts, self.kept, self.depth, self.cut = set(facts), {}, {}, False
        fresh, size = count(), None
        while size != (len(self.facts), len(self.kept)):
            size = len(self.facts), len(self.kept)
            for head, body in rules:
                for match in list(self.matches(body, {})):
                    match = {variable: self.find(term) for variable, term in match.items()}
                    if not head:
                        raise Inconsistent
                    if head[0][0] == "=":
                        self.merge(*(self.find(match.get(term, term)) for term in head[0][1:]), unique_names)
                    elif next(self.matches(head, match), None) is None:
                        self.fire(head, match, fresh, max_depth)
                    if len(self.facts) > max_facts:
                        raise TooLarge

    def find(self, term):
        return self.find(self.kept[term]) if term in self.kept else term

    def matches(self, atoms, match):
        if not atoms:
            yield match
            return
        first = max(atoms, key=lambda atom: sum(term in match for term in atom[1:]))
        for fact in [fact for fact in self.facts if fact[0] == first[0]]:
            extended = dict(match)
            pairs = zip(first[1:], fact[1:], strict=True)
            if all((extended.setdefault(t, v) if is_variable(t) else self.find(t)) == v for t, v in pairs):
                yield from self.matches([atom for atom in atoms if atom != first], extended)

    def fire(self, head, match, fresh, max_depth):
        terms = {term for atom in head for term in atom[1:]}
        depth = 1 + max((self.depth.get(match[term], 0) for term in terms & match.keys()), default=0)
        nulls = {term: next(fresh) for term in sorted(terms - match.keys()) if is_variable(term)}
        if nulls and depth > max_depth:
            self.cut = True
            return
        self.depth.update(dict.fromkeys(nulls.values(), depth))
        self.facts |= {
            (atom[0], *(self.find({**match, **nulls}.get(t, t)) for t in atom[1:])) for atom in head
        }

    def merge(self, one, other, unique_names):
        keep, lose = sorted((one, other), key=lambda term: (self.depth.get(term, 0), str(term)))
        if keep != lose:
            if unique_names and isinstance(lose, str):
                raise Inconsistent
            self.kept[lose] = keep
            self.facts = {(fact[0], *map(self.find, fact[1:])) for fact in self.facts}

    def answers(self, selected, body):
        def names(term):
            return [name for name in (term, *self.kept) if isinstance(name, str) and self.find(name) == term]

        rows = {tuple(match[each] for each in selected) for match in self.matches(body, {})}
        return {named for row in rows for named in product(*map(names, row))}
