"""PDDL, its SAS+ task, search, and forbidding sequences of partial states."""
