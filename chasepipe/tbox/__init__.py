"""From ontologies and rule files to a strategy and its plan. No data and no engine."""
