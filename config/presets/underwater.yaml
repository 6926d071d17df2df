# Underwater vehicles. Pressure is depth.
/**:
  ros__parameters:
    world:
      fluid: sea_water
