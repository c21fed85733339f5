# Appendix C of the paper: keyframes are never taken apart.
- without: [robot, collision]
- without: [robot]
- without: [collision]
