# A satellite keeps pointing at the Earth with one reaction wheel. The units are scaled so that
# gravity is 1/r²: an orbit takes 4 s, and the line of sight turns at 0.8 to 3.6 rad/s.
/**:
  ros__parameters:
    preset: handheld
    goal: {settle: 6.0, attitude_deg: 0.5, momentum: 1.0e-4}

    vehicle: {type: satellite, mass: 1.0, inertia: [1.0, 1.0, 1.0], wheel_inertia: 1.0, lag: 0.01}

    controller:
      attitude: {bandwidth: 12.0, damping: 0.9, integral: 0.5, limit: 15.0}
      limits: {turn_rate: 2.0, turn_acceleration: 4.0, smoothing: 0.1}
      reference: {type: orbit, position: [0.0, 1.0], velocity: [0.8, 0.0]}

    simulator:
      duration: 18.0
      xyz: [0.0, 1.0, 0.0]
      velocity: [0.8, 0.0, 0.0]
      sensors:
        attitude: {type: orientation, rate: 10.0, latency: 0.05}

    world: {gravity: 0.0}
    motion: {standstill: "off", velocity_prior: 0.0}
    imu: {topic: imu/data_raw}
    sensors:
      attitude: {type: orientation, topic: attitude, absolute_yaw: true}
    output: {rate: 100.0, coast: 0.1}
