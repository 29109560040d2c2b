# A mass on a stiffening spring, pushed by a shaker. The runs differ in the shaker's strength and pitch.
field z(t), force(t)
domain t in 0..12
param strength = 1, pitch = 2

initial z = 0, z_t = 0

force = strength * (sin(pitch * t) + 0.6 * sin(2.3 * pitch * t))
z_tt = -9 * z - 0.5 * z_t - 4 * z^3 + 4 * force
