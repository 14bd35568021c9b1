"""Find, read and write records. `record` is the type, `formats/` the files, and `edits` the analyst's changes."""
