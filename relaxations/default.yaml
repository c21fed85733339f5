# Tried in order, and then the whole graph. Each rung leaves out the factors and variables with these tags:
#   robot      the robots' joints and bases
#   time       the Equal factors between keyframes
#   collision  all collision factors
#   bystander  bodies that were moved earlier and take no part in a keyframe
# No rung has trajectories: paths are planned only between keyframes that are known to be feasible.
- without: [robot]
- without: [time, bystander]
