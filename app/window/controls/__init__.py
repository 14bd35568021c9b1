"""The tables, forms and pictures that the panels and the pages are built from."""
