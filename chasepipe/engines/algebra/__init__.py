"""The engine-neutral language of plans: expressions, frames and the text keys of terms."""
