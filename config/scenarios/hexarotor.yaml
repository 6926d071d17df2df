# Six reversible rotors dock on a platform that moves and tumbles:
# p = (sin 0.3t, cos 0.4t, 0.1 sin 0.3t), R = Exp(sin t, cos 2t, t).
/**:
  ros__parameters:
    preset: aerial
    goal: {settle: 15.0, position: 0.02, attitude_deg: 1.0}

    vehicle:
      type: multirotor
      fully_actuated: true
      mass: 10.0
      inertia: [3.0, 3.0, 5.0]
      lag: 0.03
      rotors:
        rotor_1: {xyz: [0.0, 1.0, 0.0], direction: [1.0, 0.0, 0.0], min_thrust: -200.0, max_thrust: 200.0}
        rotor_2: {xyz: [-1.0, 0.0, 0.0], direction: [0.0, 0.0, 1.0], min_thrust: -200.0, max_thrust: 200.0}
        rotor_3: {xyz: [0.0, -1.0, 0.0], direction: [0.0, 0.0, 1.0], min_thrust: -200.0, max_thrust: 200.0}
        rotor_4: {xyz: [1.0, 0.0, 0.0], direction: [0.0, 0.0, 1.0], min_thrust: -200.0, max_thrust: 200.0}
        rotor_5: {xyz: [0.5, 0.0, 0.0], direction: [1.0, 0.0, 0.0], min_thrust: -200.0, max_thrust: 200.0}
        rotor_6: {xyz: [0.0, 0.5, 0.0], direction: [0.0, 1.0, 0.0], min_thrust: -200.0, max_thrust: 200.0}

    controller:
      position: {bandwidth: 5.0, damping: 0.9, integral: 1.0}
      attitude: {bandwidth: 12.0, damping: 0.9, integral: 1.0, limit: 20.0}
      takeoff: 2.0
      reference:
        type: lissajous
        amplitude: [1.0, 1.0, 0.1]
        frequency: [0.3, 0.4, 0.3]
        phase: [0.0, 1.5707963267948966, 0.0]
        rotation_amplitude: [1.0, 1.0, 0.0]
        rotation_frequency: [1.0, 2.0, 0.0]
        rotation_phase: [0.0, 1.5707963267948966, 0.0]
        rotation_rate: [0.0, 0.0, 1.0]

    simulator:
      duration: 30.0
      xyz: [-2.0, -2.0, -3.0]
      imu: {xyz: [0.05, 0.02, 0.05]}
      sensors:
        pose: {type: pose, rate: 30.0, latency: 0.03}

    imu: {topic: imu/data_raw}
    sensors:
      pose: {type: pose, topic: pose}
    output: {rate: 100.0, coast: 0.1}
