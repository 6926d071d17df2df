# Underwater vehicles. Pressure is depth.
/**:
  ros__parameters:
    motion:
      standstill: "off"  # drifting with a current is quiet, but is not rest
      velocity_prior: 0.2
    world:
      fluid: sea_water
