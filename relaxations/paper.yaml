# The ladder of the paper's experiments.
- without: [robot, collision]
- without: [collision]
- without: [robot, time]
- without: [time]
