"""Plain searches, for questions that no view answers."""
