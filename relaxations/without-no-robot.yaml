# Appendix C of the paper: the robots are never left out.
- without: [collision, time]
- without: [collision]
- without: [time]
