# An angle that is logged between -pi and pi, and dry friction:
#   q_tt = -3*sin(q) - 0.25*sign(q_t)
# Data: 361 readings, simulated from truth/rotor.pde with 1% noise.
# Run: pidlc specs/rotor.pde
angle field q(t)

data "data/rotor.csv"

q_tt = find({1, sin(q), cos(q), q_t, q_t * abs(q_t), sign(q_t)})

expect q_tt = -3*sin(q) - 0.25*sign(q_t) within 5%
