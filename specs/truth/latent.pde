# A Van der Pol oscillator that swings up to its limit cycle.
field z(t), v(t)
domain t in 0..20

initial z = 0.2, v = 0

z_t = v
v_t = -z + 1.5*v - 1.5*z^2*v
