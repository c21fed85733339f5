"""Task and motion planning for robot arms."""
