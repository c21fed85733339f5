"""From PDDL text to a ground task: parsing, validation and grounding."""
