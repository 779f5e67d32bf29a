"""From TBox and ABox to a saturated set of facts: the strategy, the loading and the services."""
