"""Exact reasoning with Horn description logics whose chase is infinite.

The invented individuals of such rules form trees, and what holds in a tree depends only on what
its root passes down. So the trees are never built: each kind of witness is saturated once, at the
size of the TBox, and the chase over the data only asks what the kinds give back.

Terms
    witness  An individual that an existential rule would invent: a child of the one that needs it.
    label    What may hold of one individual, as a small integer: a class, a loop `p(X,X)`, or a
             note between a child and its parent, such as `ParentHas`.
    edge     The roles from a parent to a child, with their superroles. It has two tables: what
             the parent's labels give the child (`down`), and the reverse (`up`).
    kind     All the witnesses that start with the same labels, their core. A root kind stands
             for individuals of the data instead.
    flag     A class that only says that something exists, such as a violation. It is handed up
             from any depth, so that it reaches the data.

`normaliser` brings rules into the forms of `axioms`, `index` makes tables of those, and `witnesses`
has the inference rules. `chase.steps.folding` joins them to the data, by unit, view and signature.

Example
    mentor(X,Y), person(Y) :- person(X).
    expert(Y) :- expert(X), mentor(X,Y).
    trained(X) :- mentor(X,Y), expert(Y).
    person(ada). expert(ada). person(bo).

The second rule is split at a helper class: `h(Y) :- mentor(X,Y), expert(X)` and `expert(Y) :- h(Y)`.
So a `mentor` edge takes `expert` down as `h`, and up as `trained`. Four kinds stand for the two
individuals and their endless chains of mentors:

    kind        core            child  gains
    root (bo)   person          K1
    root (ada)  person, expert  K2     trained
    K1          person          K1
    K2          person, h       K2     expert, trained

The chase adds `trained(ada)`, and invents nobody.
"""
