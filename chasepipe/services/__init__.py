"""What users ask beyond queries: classification, entailment, modules, proofs and reports."""
