# Robots and vehicles that roll on the ground.
/**:
  ros__parameters:
    motion:
      no_side_slip: true
      velocity_prior: 0.5
