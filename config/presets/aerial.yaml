# Multirotors and other aircraft.
/**:
  ros__parameters:
    filter:
      update_rate: 50.0
