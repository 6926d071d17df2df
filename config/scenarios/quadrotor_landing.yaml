# The quadrotor takes off from a slope, flies its figure of eight on rotors that shake, and lands.
/**:
  ros__parameters:
    preset: quadrotor
    goal: {touchdown: 0.7}
    controller: {land_at: 17.5}
    simulator:
      duration: 25.0
      slope: [0.0, 0.08]
      imu: {gyroscope_vibration: 0.01, accelerometer_vibration: 0.3}
