"""The search for a model: a hypertableau (Motik, Shearer and Horrocks 2009) with a SAT solver to backtrack.

The solver proposes which ground atoms hold. The proposal is a model unless one of these applies to a node,
and each of them adds clauses that rule the proposal out:

    Demand   A(x), and fewer than n r-neighbours in B    A(x) -> r(x,w), B(w) for n new witnesses w, all apart
    Limit    A(x), and n+1 r-neighbours y in B           A(x), r(x,y..), B(y..) -> two of the y are equal
    Value    no value lies outside the ranges R of v     v is in one of R, or is one of a few constants
    Head     a rule's body, and no match of its head     the body -> the head, with new nulls

A witness is *blocked* if an earlier one has the same classes and sees the same of its parent: it needs no
children, as it can have copies of the other's. That makes the search end, and `reuse` keeps it
small. A witness that is merged into an
elder node, or whose parent is, is no part of the model, though its clauses stay.

Copies would be too many for a nominal that counts them. So a witness that a nominal counts, or that has an
edge out of its tree, becomes a root with all its ancestors: it is never copied.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import combinations

import numpy as np

from chasepipe.chase.cases.grounding import EQUALITY, Grounding
from chasepipe.chase.cases.nodes import Node, Sort
from chasepipe.chase.cases.reuse import Reuse
from chasepipe.chase.cases.solver import FALSE
from chasepipe.chase.cases.values import cover
from chasepipe.logic.budget import OutOfBudget
from chasepipe.logic.rules import Origin
from chasepipe.tbox.cases.survey import Survey
from chasepipe.tbox.cases.theory import Class, Demand, Limit, Role

OPEN, BLOCKED, MERGED, ABSENT = range(4)
EVERY_VALUE_IS_SOMEWHERE = Origin(statement="the data ranges cover all values")
NODES_PER_STEP = 8
# Smaller models get a witness for each demand, which shows better what a case adds.
WITNESSES_BEFORE_REUSE = 100


class Tableau:
    def __init__(self, grounding: Grounding, survey: Survey, max_depth: int | None = None) -> None:
        self._max_depth = max_depth
        self.is_cut = False  # some model was left unfinished at that depth
        self.grounding, self._theory, self._survey = grounding, grounding.theory, survey
        self._holds = b""  # by variable, in the model last checked
        self._status: dict[Node, int] = {}
        self._classes: dict[Node, frozenset[Class]] = {}
        self._likeness: dict[Node, Hashable] = {}
        self._unchecked: set[Node] = set()
        self._owners: dict[int, Node] = {}  # of the variables that say where a value lies
        self._reuse, self._witnesses = Reuse(self._theory), 0
        self._copies: dict[frozenset[Class], None] | None = None  # the classes of those that can be copied
        self._fits: dict[tuple[Demand, frozenset[Class]], bool] = {}
        self._first_like: dict[Hashable, Node] = {}  # by what it was like when it got its first child
        self._guessed: set[tuple[Node, Hashable]] = set()
        self.reusing: dict[Node, set[Role]] = {}  # the roles of their edges to copies
        self.elders: dict[Node, Node] = {}  # of each root that is merged, one that it is equal to

    def refute(self, assumptions: Sequence[int] = (), released: Collection[int] = ()) -> list[int] | None:
        """Assumptions and switches that cannot all hold, or None if there is a model. Raises OutOfBudget."""
        grounding, has_proposed = self.grounding, False
        while True:
            grounding.saturate()
            switches = [switch for switch in grounding.switches if switch not in released]
            if (core := grounding.solver.refute([*switches, *assumptions], has_proposed)) is not None:
                return core
            has_proposed = True
            if not grounding.follow() and self._is_model():
                return None

    def holds(self, literal: int) -> bool:
        """In the model that was found last."""
        return 0 < literal < len(self._holds) and bool(self._holds[literal])

    def _is_model(self) -> bool:
        """Where it is not, this adds what is missing."""
        changed = self._changed()
        for node in changed:
            self._classes[node] = frozenset(
                [own for own, literal in node.labels.items() if self._holds[literal]]
            )
        near = _with_neighbours(changed)
        for node in near:
            self._likeness.pop(node, None)
        suspects = self._unchecked | near | _with_neighbours(self._place_nodes()) | self.reusing.keys()
        self._copies, self._fits, self.reusing = None, {}, {}
        if not self._is_transitive():
            self._unchecked = suspects
            return False
        self.grounding.budget.spend(len(suspects) + len(self.grounding.nodes) // NODES_PER_STEP)
        self._unchecked = {node for node in sorted(suspects, key=_rank) if not self._check(node)}
        return not self._unchecked and self._has_every_head()

    def _has_every_head(self) -> bool:
        """The restricted chase, for the clauses that invent outside the trees."""
        grounding, waiting, active, is_cut = self.grounding, [], [], False
        for trigger in grounding.triggers:
            if not self._has_match(trigger.nodes, trigger.premises) or any(
                self._has_match(*head) for head in grounding.heads_of(trigger)
            ):
                waiting.append(trigger)
            elif self._max_depth is not None and any(node.depth >= self._max_depth for node in trigger.nodes):
                waiting.append(trigger)
                is_cut = True
            else:
                active.append(trigger)
        grounding.budget.spend(len(waiting) // NODES_PER_STEP)
        grounding.triggers = waiting
        for trigger in active:
            grounding.invent(trigger)
        if is_cut and not active:
            self.is_cut = True
        return not active

    def _has_match(self, nodes: Iterable[Node], literals: Iterable[int]) -> bool:
        return all(map(self.holds, literals)) and all(self._status.get(node) == OPEN for node in nodes)

    def _changed(self) -> set[Node]:
        grounding, model = self.grounding, self.grounding.solver.model
        before = np.zeros(len(model), bool)
        before[: len(self._holds)] = np.frombuffer(self._holds, bool)
        self._holds = model.tobytes()
        changed, grounding.touched = grounding.touched, set()
        for variable in np.flatnonzero(before != model).tolist():
            if variable in grounding.facts:
                changed.update(grounding.facts[variable][1])
            elif variable in self._owners:
                changed.add(self._owners[variable])
        return changed

    def _place_nodes(self) -> list[Node]:
        """Find which nodes are in the model. Returns those for which that has changed."""
        status, holds, moved = self._status, self._holds, []
        blockers: set[Hashable] = set()
        for node in sorted(self.grounding.nodes, key=_rank):
            place = OPEN
            if node.parent and (status[node.parent] != OPEN or not holds[node.trigger]):
                place = ABSENT
            elif node.equals and any(
                elder.rank < node.rank and holds[equal] and status[elder] != ABSENT
                for elder, equal in node.equals.items()
            ):
                place = MERGED
            elif node.parent and (likeness := self._likeness_of(node, node.parent)):
                place = BLOCKED if likeness in blockers else OPEN
                blockers.add(likeness)
            if status.get(node) != place:
                status[node] = place
                moved.append(node)
        return moved

    def kept(self, node: Node) -> Node:
        """The root that stands for a root in the last model."""
        while node in self.elders:
            node = self.elders[node]
        return node

    def _is_transitive(self) -> bool:
        """Whether the equality of roots is. All its triangles would be too many clauses."""
        grounding, holds, is_closed = self.grounding, self.holds, True
        self.elders = {}
        for elder, younger, equal in list(grounding.root_pairs):
            other = self.elders.setdefault(younger, elder) if holds(equal) else elder
            if other is not elder and not holds(grounding.equality(other, elder)):
                self._close_triangle(other, younger, elder)
                is_closed = False
        if not is_closed:
            return False
        for first, second, equal in list(grounding.root_pairs) if self.elders else ():
            if not holds(equal) and (kept := self.kept(first)) is self.kept(second):
                for node in (first, second):
                    while (elder := self.elders.get(node, kept)) is not kept:
                        self._close_triangle(node, elder, kept)
                        node = elder
                if first is not kept:
                    self._close_triangle(first, kept, second)
                is_closed = False
        return is_closed

    def _close_triangle(self, first: Node, middle: Node, last: Node) -> None:
        equality = self.grounding.equality
        sides = [equality(first, middle), equality(middle, last)]
        if FALSE not in sides:
            self.grounding.require(sides, [equality(first, last)], EQUALITY)

    def _likeness_of(self, node: Node, parent: Node) -> Hashable:
        """All that the witness's demands and limits can see. None if it cannot block or be blocked."""
        if node.is_root or self._is_nominal(parent):
            return None
        if node not in self._likeness:
            watched = self._survey.fillers_of_role
            roles = [
                role for role in node.edges.keys() & watched.keys() if self._has_edge(node, role, parent)
            ]
            seen = frozenset().union(*(watched[role] & self._classes[parent] for role in roles))
            self._likeness[node] = self._classes[node], frozenset(roles), seen
        return self._likeness[node]

    def _is_nominal(self, node: Node) -> bool:
        """Whether witnesses of other trees may have edges to it."""
        if node.sort == Sort.WITNESS:
            return node.is_root
        return not self._classes[node].isdisjoint(self.grounding.constant_of_class.keys())

    def _has_edge(self, start: Node, role: Role, end: Node) -> bool:
        return bool(self._holds[start.edges.get(role, {}).get(end, 0)])

    def _neighbours(self, node: Node, role: Role, fillers: Sequence[Class] = ()) -> list[Node]:
        holds, status, classes = self._holds, self._status, self._classes
        return [
            end
            for end, edge in node.edges.get(role, {}).items()
            if holds[edge] and status[end] <= BLOCKED and classes[end].issuperset(fillers)
        ]

    def _check(self, node: Node) -> bool:
        if self._status[node] > BLOCKED:
            return True
        if not (self._stays_in_its_tree(node) and self._has_a_value(node)):
            return False
        if self._status[node] == BLOCKED or not node.awake:
            return True
        return self._keeps_limits(node) and not self._guess_outcome(node) and self._meets_demands(node)

    def _guess_outcome(self, node: Node) -> bool:
        """Children can give a witness more classes, and then it blocks none that are as it was.

        Each of those would get children of its own, one after the other. It is faster to guess that they
        end up with the same classes.
        """
        likeness = self._likeness.get(node)
        first = self._first_like.get(likeness)
        if node.met or not first or self._status[first] > BLOCKED or (node, likeness) in self._guessed:
            return False
        if not (gained := self._classes[first] - self._classes[node]):
            return False
        grounding = self.grounding
        for other in [other for other, its in self._likeness.items() if its == likeness and not other.met]:
            self._guessed.add((other, likeness))
            grounding.solver.guess(guess := grounding.variable(likely=True))
            for own in sorted(gained):
                grounding.imply([guess], grounding.fact_of(own, other), Origin())
        return True

    def _stays_in_its_tree(self, node: Node) -> bool:
        if node.is_root:
            return True
        strangers = [
            end
            for role, ends in node.edges.items()
            for end in ends
            if end is not node.parent and end.parent is not node and end is not node
            if self._has_edge(node, role, end) and self._status[end] <= BLOCKED and not self._is_nominal(end)
        ]
        if strangers:
            self._make_roots([node, *strangers])
        return not strangers

    def _make_roots(self, witnesses: Iterable[Node]) -> None:
        for witness in witnesses:
            ancestor: Node | None = witness
            while ancestor and not ancestor.is_root:
                self.grounding.make_root(ancestor)
                ancestor = ancestor.parent

    def _keeps_limits(self, node: Node) -> bool:
        classes, is_kept = self._classes[node], True
        for role in sorted(node.edges.keys() & self._theory.limits.keys()):
            for limit, origin in self._theory.limits[role].items():
                if not classes.issuperset(limit.guards):
                    continue
                counted = sorted(self._neighbours(node, role, limit.fillers), key=_rank)
                strangers = [
                    end
                    for end in counted
                    if not end.is_root
                    and end.parent is not node
                    and end is not node.parent
                    and end is not node
                ]
                if strangers:
                    self._make_roots(strangers)
                    is_kept = False
                if len(counted) > limit.number:
                    self._merge_excess(node, role, limit, counted, origin)
                    is_kept = False
        return is_kept

    def _merge_excess(
        self, node: Node, role: Role, limit: Limit, counted: Sequence[Node], origin: Origin
    ) -> None:
        """Each further neighbour is held against the eldest ones, so that one round can merge them all."""
        grounding, eldest = self.grounding, counted[: limit.number]
        guards = [node.labels[guard] for guard in limit.guards]
        among_eldest = [grounding.equality(*pair, limit.of_values) for pair in combinations(eldest, 2)]
        for further in counted[limit.number :]:
            edges = [node.edges[role][end] for end in (*eldest, further)]
            fillers = [end.labels[filler] for end in (*eldest, further) for filler in limit.fillers]
            merges = [grounding.equality(elder, further, limit.of_values) for elder in eldest]
            grounding.budget.spend(len(among_eldest) // NODES_PER_STEP + len(merges))
            grounding.require([*guards, *edges, *fillers], [*merges, *among_eldest], origin)
            if preferred := next((merge for merge in merges if merge != FALSE), None):
                grounding.solver.prefer(preferred)

    def _meets_demands(self, node: Node) -> bool:
        is_met = True
        for trigger in sorted(self._theory.demands.keys() & self._classes[node]):
            for demand in self._theory.demands[trigger]:
                if len(self._meeting(node, demand)) < demand.number and not self._is_met_by_copies(
                    node, demand
                ):
                    self._invent(node, node.labels[trigger], demand)
                    is_met = False
        return is_met

    def _meeting(self, node: Node, demand: Demand) -> list[Node]:
        first, *others = demand.roles
        found = self._neighbours(node, first, demand.fillers)
        return (
            [end for end in found if all(self._has_edge(node, role, end) for role in others)]
            if others
            else found
        )

    def _is_met_by_copies(self, node: Node, demand: Demand) -> bool:
        if self._witnesses < WITNESSES_BEFORE_REUSE or not (roles := self._reuse.roles_of(demand)):
            return False
        if self._copies is None:
            copiable = filter(self._stands_alone, self.grounding.nodes)
            self._copies = dict.fromkeys(self._classes[witness] for witness in copiable)
        classes = self._classes[node]
        if (demand, classes) not in self._fits:
            self.grounding.budget.spend(len(self._copies) // NODES_PER_STEP)
            self._fits[demand, classes] = any(
                self._reuse.fits(demand, classes, copy) for copy in self._copies
            )
        if self._fits[demand, classes]:
            self.reusing.setdefault(node, set()).update(roles)
        return self._fits[demand, classes]

    def _stands_alone(self, node: Node) -> bool:
        """Whether it is a witness of the model that needs no parent."""
        if node.is_root or self._status.get(node) != OPEN or node.ranges:
            return False
        demands = self._theory.demands
        for demand in (
            demand for trigger in demands.keys() & self._classes[node] for demand in demands[trigger]
        ):
            if node.parent in node.edges.get(demand.roles[0], ()):
                meeting = self._meeting(node, demand)
                if node.parent in meeting and len(meeting) <= demand.number:
                    return False
        return True

    def _invent(self, parent: Node, trigger: int, demand: Demand) -> None:
        grounding = self.grounding
        if demand in parent.met:  # its witnesses were merged into a tree that is gone
            raise OutOfBudget
        if not parent.met and (likeness := self._likeness.get(parent)):
            self._first_like.setdefault(likeness, parent)
        parent.met.add(demand)
        self._witnesses += demand.number
        grounding.budget.spend(demand.number**2)
        witnesses = [grounding.node(Sort.WITNESS) for _ in range(demand.number)]
        for witness in witnesses:
            witness.parent, witness.trigger, witness.is_root = parent, trigger, not self._theory.grows_trees
            for role in demand.roles:
                grounding.imply([trigger], grounding.edge(role, parent, witness), demand.origin)
            for filler in demand.fillers:
                grounding.imply([trigger], grounding.fact_of(filler, witness), demand.origin)
        for first, second in combinations(witnesses, 2):
            grounding.keep_apart([trigger], first, second, demand.origin)

    def _has_a_value(self, node: Node) -> bool:
        """The value must lie outside each range that the model does not say it is in."""
        if not node.ranges:
            return True
        self._owners.update(dict.fromkeys(node.ranges.values(), node))
        owners = [
            (owner, role ^ 1)
            for role in node.edges
            if role & 1 and role >> 1 in self._theory.data_properties
            for owner in self._neighbours(node, role)
        ]
        if not owners:
            return True
        excluded = frozenset(text for text, inside in node.ranges.items() if not self._holds[inside])
        if not (found := cover(excluded, self._values_to_avoid(owners))):
            return True
        grounding, (owner, role) = self.grounding, owners[0]
        options = [node.ranges[text] for text in found.ranges]
        options += [grounding.equality(node, grounding.constant(value)) for value in found.values]
        grounding.require([owner.edges[role][node]], options, EVERY_VALUE_IS_SOMEWHERE)
        return False

    def _values_to_avoid(self, owners: Sequence[tuple[Node, Role]]) -> int:
        """So many could have consequences. One is added, or which value it is could become a fact."""
        survey, rivals, named = self._survey, set[Node](), 0
        for owner, role in owners:
            named += survey.values_to_avoid.get(role >> 1, 0)
            if role >> 1 in survey.compared_locally:
                for predicate in survey.compared_locally:
                    rivals.update(self._neighbours(owner, 2 * predicate))
            if role in survey.counted_roles:
                rivals.update(self._neighbours(owner, role))
        return named + max(len(rivals), 1)


def _rank(node: Node) -> int:
    return node.rank


def _with_neighbours(nodes: Collection[Node]) -> set[Node]:
    found = set(nodes)
    for node in nodes:
        found.update(*node.edges.values())
    return found
