"""Setting a model, or the records themselves, against the deaths that were seen."""
