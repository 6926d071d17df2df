# An IMU on a walker's foot.
/**:
  ros__parameters:
    motion:
      standstill: stance
      velocity_prior: 0.0
    filter:
      update_rate: 100.0
