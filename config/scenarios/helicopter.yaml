# A helicopter climbs to a hover, flies a vertical loop of 8 m radius, and hovers again.
/**:
  ros__parameters:
    preset: aerial
    goal: {settle: 5.0, attitude_deg: 5.0, pitch_turn_deg: 355.0, arrival: 0.5}

    vehicle:
      type: helicopter
      mass: 10.0
      inertia: [1.0, 2.5, 2.0]
      lag: 0.04
      # Both rotors turn at 100 rad/s. Each gain is a blade coefficient times that speed squared.
      thrust_gain: 200.0
      reaction_gain: 40.0
      cyclic_gain: 20.0
      tail_gain: 20.0

    controller:
      position: {bandwidth: 2.0, damping: 0.9, integral: 0.5}
      attitude: {bandwidth: 10.0, damping: 0.9, integral: 0.8, limit: 30.0}
      safe_output: [0.44, 0.0, 0.0, -0.88]  # 90% of its weight, with the tail in balance
      reference: {type: loop, bottom: [0.0, 0.0, 3.0], radius: 8.0, wait: 5.0, duration: 9.0}

    simulator:
      duration: 16.0
      imu: {xyz: [0.1, 0.0, -0.05]}
      sensors:
        pose: {type: pose, rate: 30.0, latency: 0.03, position_sigma: 0.02, orientation_sigma: 0.01}

    imu: {topic: imu/data_raw}
    sensors:
      pose: {type: pose, topic: pose}
    output: {rate: 100.0, coast: 0.1}
