# Appendix C of the paper: collisions are never left out.
- without: [robot, time]
- without: [robot]
- without: [time]
