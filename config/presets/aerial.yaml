# Multirotors and other aircraft.
/**:
  ros__parameters:
    motion:
      standstill: "off"  # a hover is quiet, but is not rest
      velocity_prior: 0.5
    filter:
      update_rate: 50.0
    output:
      coast: 0.1  # a controller must learn soon that the IMU is silent
