"""Which robot moves when: the order of paths, idle arms that make way, and the schedule that overlaps them."""
