# Anything carried or worn. Assumes only that it does not run away.
/**:
  ros__parameters:
    imu:
      filter_lag: 0.003  # typical of MEMS filters, and worth a degree in a quick turn of the hand
      gyroscope_noise_density: 0.0006
    motion:
      velocity_prior: 0.045
