"""Exact reasoning with Horn description logics whose chase is infinite.

The invented individuals of such rules form trees, and what holds in a tree depends only on what
its root passes down. So the trees are never built: each kind of witness is saturated once, at the
size of the TBox, and the chase over the data only asks what the kinds give back.
"""
