# The whole graph at once.
[]
