"""The open record and folder, the analyst's work on them, and the questions that changing that work may raise."""
