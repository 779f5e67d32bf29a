"""Proofs that need a case split.

    clauses         the rules as written, as clauses whose instances remember the rule
    neighbourhood   the input facts around the goal, a few more at a time
    search          grounds the clauses on those facts, until the tableau refutes the goal's negation
    splits          from the instances that the refutation used to a proof that reads forwards

A run folds its rules, so that it can tell when there is a model. A proof needs only a refutation, so
it keeps the rules that the user wrote, and invents individuals a level at a time.
"""
