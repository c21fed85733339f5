<!-- The front is at x = 0, and faces -x. -->
<robot name="cupboard">
  <link name="carcass">
    <collision><origin xyz="0.14 0.182 0.35"/><geometry><box size="0.28 0.016 0.32"/></geometry></collision>
    <collision><origin xyz="0.14 -0.182 0.35"/><geometry><box size="0.28 0.016 0.32"/></geometry></collision>
    <collision><origin xyz="0.272 0 0.35"/><geometry><box size="0.016 0.348 0.32"/></geometry></collision>
    <collision><origin xyz="0.14 0 0.518"/><geometry><box size="0.28 0.38 0.016"/></geometry></collision>
  </link>
  <link name="plinth">
    <collision><origin xyz="0.14 0 0.095"/><geometry><box size="0.28 0.38 0.19"/></geometry></collision>
  </link>
  <link name="door">
    <collision><origin xyz="-0.01 -0.18 0"/><geometry><box size="0.016 0.36 0.32"/></geometry></collision>
    <collision><origin xyz="-0.068 -0.31 0"/><geometry><box size="0.014 0.014 0.15"/></geometry></collision>
    <collision><origin xyz="-0.04 -0.31 0.066"/><geometry><box size="0.044 0.01 0.01"/></geometry></collision>
    <collision><origin xyz="-0.04 -0.31 -0.066"/><geometry><box size="0.044 0.01 0.01"/></geometry></collision>
  </link>
  <joint name="base" type="fixed">
    <parent link="carcass"/><child link="plinth"/>
  </joint>
  <joint name="hinge" type="revolute">
    <parent link="carcass"/><child link="door"/>
    <origin xyz="0 0.18 0.355"/><axis xyz="0 0 -1"/><limit lower="0" upper="1.8" effort="20" velocity="1"/>
  </joint>
</robot>
