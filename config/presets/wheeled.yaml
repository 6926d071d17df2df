# Robots and vehicles that roll on the ground.
/**:
  ros__parameters:
    motion:
      no_side_slip: true
