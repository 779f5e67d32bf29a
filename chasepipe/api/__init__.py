"""The functions behind the commands. `chasepipe` exports those that are public."""
