"""What users hand in: the scene as data, its editor and readers, and the `World` that answers collision queries."""
