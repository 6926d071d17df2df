# Anything carried or worn. Assumes only that it does not run away.
/**:
  ros__parameters:
    motion:
      standstill: rest
