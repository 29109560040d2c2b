# A stiffening spring, shaken by three tones. The force is a field here, so that it is written to the data.
field y(t), force(t)
domain t in 0..40

initial y = 0, y_t = 0

force = sin(0.7 * t) + 0.8 * sin(1.9 * t + 1) + 0.5 * sin(3.1 * t)
y_tt = -2 * y - 0.4 * y_t - 0.8 * y^3 + 1.5 * force
